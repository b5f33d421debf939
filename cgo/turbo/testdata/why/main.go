// Why prints why libjpeg-turbo gives no decoder.
package main

import (
	"fmt"

	"github.com/tilecast/tilecast/cgo/turbo"
)

func main() {
	_, err := turbo.NewDecoder()
	fmt.Println(err)
}

package turbo

/*
#cgo CFLAGS: -O3
#cgo linux LDFLAGS: -ldl
#cgo turbolink CFLAGS: -DTC_LINKED -DTC_NEEDS_HEADERS
#cgo turbolink LDFLAGS: -ljpeg
#cgo darwin,arm64 CFLAGS: -I/opt/homebrew/opt/jpeg-turbo/include
#cgo darwin,amd64 CFLAGS: -I/usr/local/opt/jpeg-turbo/include
#include <stdlib.h>
#include "turbo.h"
*/
import "C"

import (
	"fmt"
	"path"
	"runtime"
	"unsafe"

	"github.com/tilecast/tilecast/jfif"
)

// Available reports whether libjpeg-turbo can be used. If not, [Unavailable] says why.
var Available = errUnavailable == nil

var errUnavailable = load(libraryNames(runtime.GOOS, int(C.tc_abi())))

// Unavailable returns why libjpeg-turbo cannot be used, with the way out, or nil
// if it can. The error matches [jfif.ErrUnsupported].
func Unavailable() error { return errUnavailable }

// Version returns the version of the libjpeg-turbo headers that the program was
// built with, such as "2.1.5", or "" if there were none.
func Version() string { return C.GoString(C.tc_version()) }

// libraryNames lists what to give the system's loader, in order.
func libraryNames(goos string, abi int) (names []string) {
	switch goos {
	case "darwin": // dyld would look for a bare name in the working directory, which may hold a stranger's files
		for _, folder := range []string{"@rpath", "/opt/homebrew/opt/jpeg-turbo/lib", "/usr/local/opt/jpeg-turbo/lib", "/opt/local/lib", "/usr/local/lib"} {
			names = append(names, fmt.Sprintf("%s/libjpeg.%d.dylib", folder, abi))
		}
		return names
	case "windows":
		return []string{fmt.Sprintf("libjpeg-%d.dll", abi)}
	}
	return []string{fmt.Sprintf("libjpeg.so.%d", abi)}
}

func load(names []string) error {
	if C.TC_HAS_HEADERS == 0 {
		// Go's build cache does not notice new headers.
		return fmt.Errorf("%w: this program was built without the headers of libjpeg-turbo 2.1 or later; "+
			"install them (libjpeg-dev on Debian), and build it again with -a", jfif.ErrUnsupported)
	}
	for _, name := range names {
		text := C.CString(name)
		loaded := C.tc_load(text) != 0
		C.free(unsafe.Pointer(text))
		if loaded {
			return nil
		}
	}
	return fmt.Errorf("%w: libjpeg-turbo's %s could not be loaded; install it (libjpeg62-turbo on Debian, libjpeg-turbo8 on Ubuntu)", jfif.ErrUnsupported, path.Base(names[0]))
}

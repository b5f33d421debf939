// Package describe puts the library's counters and errors into the command's words.
package describe

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tilecast/tilecast/jfif"
)

// Count returns "1 frame" or "2 frames".
func Count[N int | int64 | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Rate returns "30 fps, 2.5 Mbit/s".
func Rate(frames, bits float64) string { return fmt.Sprintf("%.0f fps, %.1f Mbit/s", frames, bits/1e6) }

// CameraPasswordVariable keeps a password out of the address, which other users
// can read in the process list.
const CameraPasswordVariable = "TILECAST_CAMERA_PASSWORD"

// flagOf has the flag or variable for each of the library's options that an error may name.
var flagOf = map[string]string{
	"Width and Height": "-size WxH", "CompleteOnly": "-complete", "Fingerprint": "-fingerprint", "Password": CameraPasswordVariable,
}

// Error returns err's message, or nothing for nil. In place of one of the
// library's options it names the flag, if there is one.
func Error(err error) string {
	var option *jfif.OptionError
	switch {
	case err == nil:
		return ""
	case !errors.As(err, &option):
		return err.Error()
	}
	reworded := option.Err
	if flag, ok := flagOf[option.Option]; ok {
		reworded = &jfif.OptionError{Err: option.Err, Option: flag}
	}
	return strings.Replace(err.Error(), option.Error(), reworded.Error(), 1)
}

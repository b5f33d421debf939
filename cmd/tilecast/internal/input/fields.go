package input

import (
	"io"

	"github.com/tilecast/tilecast/internal/live/fields"
)

// A lostField is an error that costs one frame of an interlaced video.
type lostField struct{ error }

func (e lostField) Unwrap() error { return e.error }

// withFieldsWoven returns a function like next, which gives two fields as one frame.
func withFieldsWoven(weaver *fields.Weaver, next func() (Frame, error)) func() (Frame, error) {
	var (
		ready            []Frame
		previous, latest Frame
		waits            bool // latest has given no frame yet
		ended            bool
	)
	return func() (Frame, error) {
		for len(ready) == 0 {
			if ended {
				return Frame{}, io.EOF
			}
			var files [][]byte
			frame, err := next()
			switch {
			case err == io.EOF:
				ended = true
				files, err = weaver.Flush()
			case err != nil || frame.JPEG == nil:
				return frame, err
			default:
				previous, latest = latest, frame
				if files, err = weaver.Add(frame.JPEG); waits && len(files) < 2 {
					latest.Gap += previous.Gap
				}
				waits = len(files) == 0
			}
			for i, file := range files {
				frame := latest
				if i < len(files)-1 {
					frame = previous
				}
				frame.JPEG = file
				ready = append(ready, frame)
			}
			if err != nil {
				return Frame{}, lostField{err}
			}
		}
		frame := ready[0]
		ready = ready[1:]
		return frame, nil
	}
}

package output

import (
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/internal/live/rtpclock"
	"github.com/tilecast/tilecast/stream"
)

// An untimedOutput is a file that plays at a fixed rate. It says, once, when
// that has strayed from the frames' own times.
type untimedOutput struct {
	Output
	path      string
	log       *console.Console
	frameTime func() time.Duration // 0 while it is unknown

	clock     rtpclock.Clock
	start     time.Time
	played    time.Duration
	uncounted int // frames that are not yet in played
	told      bool
}

func (o *untimedOutput) WritePicture(picture *stream.Picture, arrival time.Time) error {
	o.checkSpeed(o.clock.Time(picture.Timestamp, arrival))
	return o.Output.WritePicture(picture, arrival)
}

func (o *untimedOutput) WriteJPEG(jpeg []byte, taken time.Time) error {
	o.checkSpeed(taken)
	return o.Output.WriteJPEG(jpeg, taken)
}

func (o *untimedOutput) checkSpeed(taken time.Time) {
	const noticeable = 250 * time.Millisecond
	if o.start.IsZero() {
		o.start = taken
		return
	}
	o.uncounted++
	frameTime := o.frameTime()
	if frameTime == 0 || o.told {
		return
	}
	o.played, o.uncounted = o.played+time.Duration(o.uncounted)*frameTime, 0
	if passed := taken.Sub(o.start); (passed - o.played).Abs() > max(noticeable, passed/100) {
		o.told = true
		o.log.Printf("%s will not play at the true speed: at its fixed %.4g fps, the first %.1f s take %.1f s; -o FILE.mkv keeps each frame's time",
			o.path, 1/frameTime.Seconds(), passed.Seconds(), o.played.Seconds())
	}
}

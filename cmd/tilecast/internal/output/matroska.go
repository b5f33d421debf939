package output

import (
	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/live/record"
)

type matroskaOutput struct {
	*record.Recorder
	log *console.Console
}

// Matroska records with each frame's time. It names its files, and says what they lack.
func Matroska(path string, options record.Options, log *console.Console) (Output, error) {
	options.OnFile = func(path string) { log.Printf("recording to %s", path) }
	recorder, err := record.Create(path, options)
	if err != nil {
		return nil, err
	}
	return matroskaOutput{recorder, log}, nil
}

func (o matroskaOutput) Close() error {
	err := o.Recorder.Close()
	if n := o.LeftOut(); n > 0 {
		o.log.Printf("  file     %s left out, until every tile had come once", describe.Count(n, "picture"))
	}
	return err
}

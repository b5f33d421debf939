package source

import (
	"context"

	"github.com/tilecast/tilecast/live/camera"
)

// Camera takes a camera's packets, across its reconnections.
func Camera(cam *camera.Camera) Source {
	return func(ctx context.Context, deliver func(Arrival)) error {
		for p, err := range cam.Packets(ctx) {
			if err != nil {
				return err
			}
			if p.Session != nil {
				deliver(Arrival{Session: p.Session, Time: p.Time})
			}
			deliver(Arrival{Packet: p.RTP, Time: p.Time, Sole: true})
		}
		return nil
	}
}

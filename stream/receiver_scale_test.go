package stream

import (
	"errors"
	"fmt"
	"image"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func scaledReference(tb testing.TB, file []byte, scale int) *image.RGBA {
	return testkit.Djpeg(tb, file, "-nosmooth", "-scale", fmt.Sprint("1/", scale))
}

func TestScalePaintsAndCarriesOverAtThatSize(t *testing.T) {
	kinds := [][]string{{"-sample", "2x2"}, {"-sample", "2x1"}, {"-sample", "1x2"}, {"-grayscale"}}
	if testing.Short() {
		kinds = kinds[:1]
	}
	for _, flags := range kinds {
		flags = append(flags, "-restart", "1")
		files := [2][]byte{photoFile(t, 493, 357, 1, flags...), photoFile(t, 493, 357, 2, flags...)}
		for _, scale := range []int{2, 4, 8} {
			before, now := scaledReference(t, files[0], scale), scaledReference(t, files[1], scale)
			t.Run(fmt.Sprint(flags, scale), func(t *testing.T) {
				eachBackend(t, func(t *testing.T, o ReceiverOptions) {
					o.Scale = scale
					r, sender := openReceiver(t, o), wiretest.Sender{WholeFile: true, Size: 700}
					whole := receiveOne(t, r, sender.Send(t, files[0]).Packets...)
					wantTiles(t, whole, before, nil)
					damaged := receiveOne(t, r, wiretest.Without(sender.Send(t, files[1]).Packets, 9)...)
					wantTiles(t, damaged, now, before)
					if !whole.Complete() || damaged.Complete() {
						t.Errorf("the fresh shares are %v and %v", whole.FreshShare(), damaged.FreshShare())
					}
				})
			})
		}
	}
}

func TestScaleRecoversAsMuchAsFullSize(t *testing.T) {
	for _, flags := range [][]string{nil, {"-sample", "2x1"}} {
		files := [2][]byte{photoFile(t, 488, 360, 1, flags...), photoFile(t, 488, 360, 2, flags...)}
		// Returns the last picture, and how far off its estimates are on average.
		play := func(scale int, previous []byte) (*Picture, float64) {
			r, sender := openReceiver(t, ReceiverOptions{Scale: scale}), wiretest.Sender{Q: 75, Size: 500}
			var before *image.RGBA
			if previous != nil {
				before = pixelsOf(receiveOne(t, r, sender.Send(t, previous).Packets...).Image)
			}
			p, want := receiveOne(t, r, wiretest.Without(sender.Send(t, files[1]).Packets, 5, 17, 30)...), scaledReference(t, files[1], scale)
			got := wantTiles(t, p, want, before)
			var sum, area float64
			for _, r := range p.AppendEstimated(nil) {
				pixels := float64(r.Dx() * r.Dy())
				sum, area = sum+pixels*testkit.MeanDifference(got.SubImage(r), want.SubImage(r)), area+pixels
			}
			return p, sum / area
		}
		for name, previous := range map[string][]byte{"none": nil, "moved": files[0], "the same": files[1]} {
			full, fullError := play(1, previous)
			for _, scale := range []int{2, 4, 8} {
				p, off := play(scale, previous)
				if p.EstimatedShare() < max(full.EstimatedShare()-0.01, 0.5) || off > 1.5*fullError+0.5 {
					t.Errorf("%v at 1/%d, previous picture %s: %.3f is estimated and off by %.2f; at full size %.3f and %.2f",
						flags, scale, name, p.EstimatedShare(), off, full.EstimatedShare(), fullError)
				}
			}
		}
	}
}

// A whole file's planes are painted only as far as the picture goes, inside its last MCUs.
func TestScaleRecoversAfterAProgressiveFrame(t *testing.T) {
	r, sender := openReceiver(t, ReceiverOptions{Scale: 2}), wiretest.Sender{WholeFile: true, Size: 500}
	before := receiveOne(t, r, sender.Send(t, photoFile(t, 201, 153, 1, "-sample", "1x1", "-progressive")).Packets...)
	file := photoFile(t, 201, 153, 1, "-sample", "1x1")
	p := receiveOne(t, r, wiretest.Without(sender.Send(t, file).Packets, 4, -3)...)
	wantTiles(t, p, scaledReference(t, file, 2), pixelsOf(before.Image))
	if p.EstimatedShare() == 0 {
		t.Error("nothing of the second frame is estimated")
	}
}

func TestScaleWeavesShrunkenFields(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{Scale: 4}), fieldSender{&wiretest.Sender{Type: 64, Q: 75}, t, false}
	p := receiveOne(t, r, append(s.send(rtpjpeg.FieldOdd, 1), s.send(rtpjpeg.FieldEven, 2)...)...)
	wantTiles(t, p, woven(scaledReference(t, fieldFile(t, 2), 4), scaledReference(t, fieldFile(t, 1), 4)), nil)
}

func TestScaleMustDivideABlock(t *testing.T) {
	for _, scale := range []int{-2, 3, 16} {
		if _, err := NewReceiver(ReceiverOptions{Scale: scale}); !errors.Is(err, ErrUnsupported) {
			t.Errorf("Scale %d: %v", scale, err)
		}
	}
}

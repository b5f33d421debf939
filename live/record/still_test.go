package record

import (
	"image"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/stream"
)

// recordChanges sends four frames a second as changed tiles. The receiver joins at the given frame.
func recordChanges(t *testing.T, joins int, images []image.Image) recording {
	r, dir := create(t, Options{})
	sender, receiver := must(stream.NewSender(stream.SenderOptions{Changes: true})), must(stream.NewReceiver(stream.ReceiverOptions{}))
	defer sender.Close()
	defer receiver.Close()
	for n, img := range images {
		for _, packet := range must(sender.SendImage(img, uint32(n*90000/4))) {
			if n >= joins {
				ok(t, receiver.Push(packet))
			}
		}
		for picture := receiver.Pop(); picture != nil; picture = receiver.Pop() {
			ok(t, r.WritePicture(picture, ms(250*n)))
			picture.Release()
		}
	}
	ok(t, r.Close())
	return readAll(t, dir)[0]
}

func TestAStillPictureIsRecordedOnceASecond(t *testing.T) {
	black, grey := image.NewGray(image.Rect(0, 0, 32, 16)), image.NewGray(image.Rect(0, 0, 32, 16))
	grey.Pix = slices.Repeat([]byte{128}, len(grey.Pix))
	got := recordChanges(t, 0, slices.Concat(slices.Repeat([]image.Image{black}, 18), slices.Repeat([]image.Image{grey}, 11)))
	want := []int{0, 250, 500, 750, 1000, 1250, 1500, 1750, 2000, 3000, 4000, 4500, 4750, 5000, 5250, 5500, 5750, 6000, 6250, 6500, 7000}
	if !slices.Equal(got.times, want) {
		t.Errorf("got %v, want %v", got.times, want)
	}
}

func TestChangesThatAreJoinedLateBeginWithAWholePicture(t *testing.T) {
	images := slices.Repeat([]image.Image{testkit.Photo(t, 320, 240, 0)}, 16)
	early, late := recordChanges(t, 0, images), recordChanges(t, 2, images)
	if off := lumaError(late.frames[0], early.frames[len(early.frames)-1]); off > 2 {
		t.Errorf("the first picture is off by %.1f", off)
	}
}

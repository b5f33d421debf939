//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"bytes"
	"cmp"
	"image"
	"image/draw"
	"image/jpeg"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

const jobTime = time.Millisecond

// codecState is what a driver keeps for one open file.
type codecState struct {
	size      image.Point  // an encoder's crop
	restart   int32        // an encoder's interval, read when it starts
	announced driver.Shape // a decoder's last header
	frame     []byte       // the file whose header it has read
	source    *fakeBuffer  // where that came from, until it is given back
	paused    bool         // until CAPTURE starts again
	hung      bool
}

func (f *fakeFile) setFormat(q *fakeQueue, format fakeFormat) {
	q.format = format
	switch {
	case f.encoder && q == &f.capture:
		f.output.format = f.adjust(&f.output, "", 640, 480, 0)
	case f.encoder:
		f.size = image.Pt(format.width, format.height)
	}
}

func (f *fakeFile) streamOn(q *fakeQueue) error {
	coded, raw := f.codedQueue().format, f.rawQueue().format
	if q == nil || len(q.buffers) == 0 || f.startNeedsBuffer && len(q.waiting) == 0 ||
		f.sizesMustMatch && (coded.width != raw.width || coded.height != raw.height) {
		return unix.EINVAL
	}
	q.streaming, f.restart = true, cmp.Or(f.ownRestart, f.controls[controlRestart])
	f.paused = f.paused && q != &f.capture
	return nil
}

// schedule starts the next piece of work, if the driver has all that it needs.
func (f *fakeFile) schedule() {
	if len(f.steps) > 0 || f.hung || !f.output.streaming {
		return
	}
	if f.source == nil && f.frame == nil && len(f.output.waiting) > 0 {
		f.source = f.output.take()
		if !f.encoder {
			f.readHeader()
		}
	}
	if (f.source != nil || f.frame != nil) && len(f.steps) == 0 && !f.paused && f.capture.streaming && len(f.capture.waiting) > 0 {
		if f.hung = f.fault == hang; !f.hung {
			f.after(jobTime, f.run)
		}
	}
}

func (f *fakeFile) returnSource(flags uint32) {
	if f.source != nil {
		f.output.finish(f.source, flags)
		f.source = nil
	}
}

// readHeader is as fussy as all the drivers together.
func (f *fakeFile) readHeader() {
	memory := f.source.planes[0][:f.source.used]
	f.lastCoded = slices.Clone(memory)
	var h jfif.Header
	offset, err := h.Parse(memory)
	count := func(marker byte) int { return bytes.Count(memory[:offset], []byte{0xFF, marker}) }
	if err != nil || f.fault == rejectsInput || count(0xC0) != 1 || count(0xC4) < 1 || count(0xC4) > 4 || count(0xDB) > 4 ||
		!bytes.HasSuffix(memory, []byte(driver.EOI)) || f.imposes != nil && f.imposes[h.Sampling()] == "" ||
		f.headerMustMatch && (h.Width != f.output.format.width || h.Height != f.output.format.height) {
		f.returnSource(bufferError)
		return
	}
	f.frame = f.lastCoded
	if f.rewritesInput {
		clear(memory[:offset])
	}
	if f.outputReturns == earlier {
		f.returnSource(0)
	}
	if f.headerDelay > 0 {
		f.after(f.headerDelay, func() { f.announce(driver.ShapeOf(&h)) })
	} else {
		f.announce(driver.ShapeOf(&h))
	}
}

// announce settles the CAPTURE format for a header.
func (f *fakeFile) announce(s driver.Shape) {
	if s == f.announced {
		return
	}
	old := f.capture.format
	f.announced = s
	f.capture.format = f.adjust(&f.capture, f.raw[:4], s.Width, s.Height, 0) // whatever the client chose before
	if f.events == eventsAtFirst || f.events == eventsOnChange && !f.capture.format.equal(old) {
		f.raiseEvent()
	}
}

func (f *fakeFile) raiseEvent() {
	if f.endsBeforeEvent && f.capture.streaming {
		f.paused, f.capture.ended = true, true
		f.after(0, func() { f.pendingEvents++ })
		return
	}
	if f.subscribed {
		f.pendingEvents++
	}
	if f.paused = f.capture.streaming; f.paused && len(f.capture.waiting) > 0 {
		f.capture.finish(f.capture.take(), bufferLast)
	}
}

func (f *fakeFile) run() {
	switch {
	case f.fault == keepsChanging:
		f.raiseEvent()
		return
	case f.fault == rejectsInput:
		f.returnSource(bufferError)
		return
	case len(f.capture.waiting) == 0: // the queue was stopped meanwhile
		return
	}
	f.jobs++
	result, flags := f.capture.take(), uint32(0)
	var planes [][]byte
	for _, p := range result.planes {
		planes = append(planes, p[f.dataOffset:])
	}
	var ok bool
	if f.encoder {
		result.used, ok = f.encode(planes[0])
	} else {
		result.used, ok = f.capture.format.memory[0].size, f.decode(planes)
	}
	if !ok || f.fault == flagsResult {
		flags = bufferError
	}
	f.frame = nil
	finish := func() { f.capture.finish(result, flags) }
	switch {
	case f.outputReturns == earlier:
		f.returnSource(0)
		f.after(jobTime, finish)
	case f.outputReturns == later:
		finish()
		f.after(jobTime, func() { f.returnSource(0) })
	default:
		finish()
		f.returnSource(0)
	}
	if f.fault == announcesAfterwards {
		f.fault = healthy
		f.raiseEvent()
	}
}

// decode uses image/jpeg, which also insists on every Huffman table.
func (f *fakeFile) decode(planes [][]byte) bool {
	img, err := jpeg.Decode(bytes.NewReader(f.frame))
	if err != nil {
		return false
	}
	f.capture.format.store(planes, img)
	return true
}

// encode uses cjpeg.
func (f *fakeFile) encode(dst []byte) (used uint32, ok bool) {
	img := image.NewRGBA(image.Rectangle{Max: f.size})
	draw.Draw(img, img.Rect, f.output.format.load(f.source.planes), image.Point{}, draw.Src)
	sampling := pixelFormats[f.output.format.fourcc].sampling
	if f.always420 {
		sampling = jfif.Sampling420
	}
	f.setting = f.controls[controlQuality]
	quality := int(f.setting)
	if f.levels != nil {
		quality = f.levels[f.setting]
	}
	file := testkit.Cjpeg(f.t, img, slices.Concat(hwtest.CjpegFlags[sampling],
		[]string{"-baseline", "-quality", strconv.Itoa(quality), "-restart", strconv.Itoa(int(f.restart)) + "B"})...)
	if f.padsHeader {
		file = slices.Insert(file, bytes.Index(file, []byte{0xFF, 0xDA}), 0, 0, 0)
	}
	switch {
	case f.fault == cutsResult:
		file = file[:len(file)*2/3]
	case f.padsFile:
		file = append(file, 0, 0, 0, 0, 0)
	}
	return uint32(copy(dst, file)), len(file) <= len(dst)
}

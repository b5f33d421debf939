//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"image"
	"time"

	"github.com/tilecast/tilecast/jfif"
)

// A model is how one node of a real driver behaves, as read from the sources of
// Linux 6.1 and of Raspberry Pi's kernel.
type model struct {
	driver      string
	encoder     bool
	multiplanar bool
	coded       string
	raw         string // fourccs, in the driver's order

	least, most image.Point
	listsSizes  bool // by ENUM_FRAMESIZES; otherwise it only clamps
	strideStep  int
	heightStep  int
	codedLimit  int // the largest coded buffer, if not 0
	buffers     int // the fewest CAPTURE buffers, if more than one
	dataOffset  int

	startNeedsBuffer bool // STREAMON fails on an empty queue
	sizesMustMatch   bool // STREAMON fails unless both queues have one size
	outputReturns    order

	// Decoders.
	events          eventHabit
	headerDelay     time.Duration            // firmware takes the frame, and answers this much later
	imposes         map[jfif.Sampling]string // the stream settles the raw format
	headerMustMatch bool                     // the OUTPUT format's size
	formatNeedsSOF  bool                     // G_FMT on CAPTURE fails before the first header
	rewritesInput   bool
	endsBeforeEvent bool // a change ends CAPTURE with no last buffer, and the event follows

	// Encoders.
	quality    [2]int32 // the control's range; zero if there is none
	levels     []int    // the quality that each setting stands for, if it is not itself
	maxRestart int32
	ownRestart int32 // the interval that it writes unasked
	always420  bool
	padsHeader bool // with zeros in front of SOS, which T.81 does not allow
	padsFile   bool
}

// An order says when the OUTPUT buffer comes back, against the result.
type order int

const (
	together order = iota
	earlier
	later
)

type eventHabit int

const (
	eventsRefused eventHabit = iota // subscribing fails
	eventsNever                     // subscribing works, to no effect
	eventsOnChange
	eventsAtFirst // and on change
)

func (m model) with(change func(*model)) model {
	change(&m)
	return m
}

var (
	bcm2835 = model{driver: "bcm2835-codec", multiplanar: true, raw: "YU12 YV12 NV12 NV21 RGBP YUYV",
		least: image.Pt(32, 32), most: image.Pt(1920, 1920), listsSizes: true, strideStep: 64, heightStep: 16, outputReturns: earlier}
	mxc = model{driver: "mxc-jpeg codec", multiplanar: true, coded: "JPEG", raw: "BGR3 AR24 NM12 YUYV YUV3 GREY",
		most: image.Pt(8192, 8192), strideStep: 8, heightStep: 1}
	mtk = model{driver: "mtk-jpeg", multiplanar: true, coded: "JPEG",
		least: image.Pt(32, 32), most: image.Pt(65535, 65535), strideStep: 32, heightStep: 8, outputReturns: later}
	coda = model{driver: "coda", coded: "JPEG", raw: "NV12 YU12 YV12 422P",
		least: image.Pt(48, 16), most: image.Pt(8192, 8192), listsSizes: true, strideStep: 16, heightStep: 2, startNeedsBuffer: true}
	s5p = model{driver: "s5p-jpeg", coded: "JPEG", raw: "RGBP YUYV NV24 NV16 NV12 YU12 GREY",
		least: image.Pt(32, 32), most: image.Pt(8192, 8192), strideStep: 1, heightStep: 1}
	rcar = model{driver: "rcar_jpu", multiplanar: true, coded: "JPEG", raw: "NM16 NM12 NV16 NV12",
		least: image.Pt(16, 16), most: image.Pt(4096, 4096), strideStep: 8, heightStep: 4, sizesMustMatch: true}
)

var (
	bcm2835Decoder = bcm2835.with(func(m *model) {
		m.coded, m.events, m.headerDelay, m.endsBeforeEvent = "MJPG", eventsAtFirst, 5*time.Millisecond, true
		m.raw = "YU12 YV12 NV12 NV21 RGBP" // the firmware lists no YUYV for decoding
	})
	bcm2835Encoder = bcm2835.with(func(m *model) { m.encoder, m.coded, m.quality = true, "JPEG", [2]int32{1, 100} })
	mxcDecoder     = mxc.with(func(m *model) {
		m.events, m.rewritesInput = eventsOnChange, true
		m.imposes = map[jfif.Sampling]string{jfif.Sampling420: "NM12", jfif.Sampling422: "YUYV", jfif.Sampling444: "YUV3", jfif.SamplingGray: "GREY"}
	})
	mxcEncoder = mxc.with(func(m *model) { m.encoder, m.quality, m.ownRestart = true, [2]int32{1, 100}, 32 })
	mtkDecoder = mtk.with(func(m *model) {
		m.raw, m.events = "YM12 YM16", eventsAtFirst
		m.imposes = map[jfif.Sampling]string{jfif.Sampling420: "YM12", jfif.Sampling440: "YM12", jfif.Sampling422: "YM16", jfif.Sampling444: "YM16"}
	})
	mtkEncoder = mtk.with(func(m *model) {
		m.encoder, m.raw, m.quality, m.maxRestart = true, "NM12 NM21 YUYV YVYU", [2]int32{48, 100}, 100
	})
	codaDecoder = coda.with(func(m *model) {
		m.events, m.heightStep, m.headerMustMatch = eventsNever, 16, true
		m.imposes = map[jfif.Sampling]string{jfif.Sampling420: "NV12", jfif.Sampling422: "422P"}
	})
	codaEncoder = coda.with(func(m *model) {
		m.encoder, m.raw, m.quality, m.maxRestart = true, m.raw+" GREY", [2]int32{5, 100}, 100
		m.padsHeader, m.padsFile = true, true
	})
	s5pDecoder = s5p.with(func(m *model) { m.events, m.formatNeedsSOF = eventsOnChange, true })
	s5pEncoder = s5p.with(func(m *model) {
		m.encoder, m.quality, m.levels, m.maxRestart = true, [2]int32{0, 3}, []int{92, 75, 50, 25}, 0xFFFF
	})
	rcarDecoder   = rcar.with(func(m *model) { m.headerMustMatch = true })
	rcarEncoder   = rcar.with(func(m *model) { m.encoder, m.quality, m.levels = true, [2]int32{0, 3}, []int{25, 50, 75, 92} })
	hantroEncoder = model{driver: "hantro-vpu", encoder: true, multiplanar: true, coded: "JPEG", raw: "YM12 NM12 YUYV UYVY",
		least: image.Pt(96, 32), most: image.Pt(8192, 8192), listsSizes: true, strideStep: 16, heightStep: 16,
		quality: [2]int32{5, 100}, always420: true, padsFile: true}
)

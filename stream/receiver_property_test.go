package stream

import (
	"flag"
	"fmt"
	"image"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
)

var lossSeeds = flag.Int("seeds", 40, "how many random streams TestReceiverUnderLoss tries")

// A trial is a random stream on a random link.
type trial struct {
	wiretest.Sender
	link          lossy.Options
	backend       codec.Backend
	width, height int
	flags         []string // cjpeg's
	interval      int
	changing      bool // the size and the interval differ from frame to frame
	recovers      bool
	clean         int // frames that come whole before the loss starts
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func newTrial(seed uint64) trial {
	random := rand.New(rand.NewPCG(seed, 0))
	toss := func() bool { return random.IntN(2) == 0 }
	framings := []wiretest.Sender{{Type: 64, Aligned: true}, {Type: 4}, {Type: 64}, {Type: 2}, {Type: 0}, {WholeFile: true}, {Type: 64, Slack: 12}, {Type: 0}}
	framing := int(seed) % len(framings)
	c := trial{
		Sender: framings[framing], clean: pick(random, 0, 2),
		width: 8 * (1 + random.IntN(pick(random, 20, 82))), height: 8 * (1 + random.IntN(40)),
		link: lossy.Options{
			Seed: seed, Loss: pick(random, 0.01, 0.05, 0.15, 0.4), Burst: pick(random, 1.0, 1, 4, 25),
			Reorder: pick(random, 0, 0.1, 0.5), Duplicate: pick(random, 0, 0.1),
		},
	}
	if c.backend = pick(random, "", codec.BackendSIMD, codec.BackendTurbo); c.backend == codec.BackendTurbo && !turbo.Available {
		c.backend = ""
	}
	c.Size, c.MarkerCloses, c.Frozen = 30+random.IntN(pick(random, 200, 1400)), toss(), random.IntN(5) == 0
	c.Sequence, c.Timestamp = -uint16(random.IntN(200)), -uint32(random.IntN(30000))
	c.Q = uint8(1 + random.IntN(pick(random, 4, 99, 99))) // the lowest make nearly flat MCUs
	sampling := pick(random, "2x2", "2x1")
	if c.WholeFile {
		sampling = pick(random, "2x2", "2x1", "1x1", "1x2")
	}
	c.flags = []string{"-baseline", "-quality", fmt.Sprint(c.Q), "-sample", sampling}
	if c.Type == 2 || c.Type == 4 {
		c.OtherOffsets = toss()
	} else if toss() {
		c.Q = pick[uint8](random, 128, 255)
	}
	if framing < len(framings)-1 {
		columns := (c.width + 15) / 16
		c.interval = pick(random, 1+random.IntN(4), columns, 1+random.IntN(3*columns))
		if c.Type == 4 {
			c.interval = max(c.interval, (columns+1)*c.height/8/254+1)
		}
	}
	c.changing = random.IntN(4) == 0
	c.recovers = toss() && !c.Frozen // only fresh tiles tell the frames of one timestamp apart
	return c
}

func (c *trial) file(t *testing.T, frame int) []byte {
	const photos = 3
	width, interval := c.width, c.interval
	if c.changing {
		width, interval = width+frame/4%2*16, interval*(1+frame%photos)
	}
	return photoFile(t, width, c.height, frame%photos, append(c.flags, "-restart", fmt.Sprint(interval, "B"))...)
}

// A delivery is a frame, and what became of it.
type delivery struct {
	*wiretest.Frame
	pixels *image.RGBA
	came   []bool // by packet, while the frame could still be shown
	fresh  []bool // by MCU
}

// Every tile must be its frame's or carried over, and every MCU whose place
// follows from the packets must be painted.
func TestReceiverUnderLoss(t *testing.T) {
	seeds := *lossSeeds
	if testing.Short() {
		seeds = 8
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := newTrial(seed)
			defer func() {
				referencePixels.Clear()
				if t.Failed() {
					t.Logf("%+v", c)
				}
			}()
			for i, d := range c.run(t) {
				if c.Frozen || !c.knowsHeader(d) {
					continue // a frozen timestamp does not tell which picture is which frame's
				}
				for mcu, placeable := range c.placeable(t, d) {
					if placeable && !d.fresh[mcu] {
						t.Fatalf("frame %d: MCU %d is not painted, though these packets came: %v", i, mcu, d.came)
					}
				}
			}
		})
	}
}

// run sends the stream, and checks each picture for wrong tiles.
func (c *trial) run(t *testing.T) (frames []*delivery) {
	const length = 14
	r, link := openReceiver(t, ReceiverOptions{Backend: c.backend, ExactOnly: !c.recovers}), lossy.New(c.link)
	came := map[uint16]func(){}
	shown := -1
	var before *image.RGBA
	show := func(pictures []*Picture) {
		for _, p := range pictures {
			if p.Err != nil {
				t.Fatalf("behind frame %d: %v", shown, p.Err)
			}
			i := c.frameOf(p, frames, shown)
			if i < 0 {
				t.Fatalf("the picture behind frame %d is of no one later frame", shown)
			}
			d := frames[i]
			if before != nil && before.Rect != d.pixels.Rect {
				before = nil
			}
			shown, before = i, wantTiles(t, p, d.pixels, before)
			for _, tiles := range p.fresh {
				for mcu := tiles.From; mcu < tiles.To; mcu++ {
					d.fresh[mcu] = true
				}
			}
			p.Release()
		}
	}
	deliver := func(packets []*rtp.Packet) {
		for _, p := range packets {
			came[p.SequenceNumber]()
			show(receive(t, r, p))
		}
	}
	for i := range length {
		file := c.file(t, i)
		d := &delivery{Frame: c.Send(t, file), pixels: reference(t, file)}
		d.came, d.fresh = make([]bool, len(d.Packets)), make([]bool, d.Header.Grid().MCUs())
		for n, p := range d.Packets {
			came[p.SequenceNumber] = func() { d.came[n] = d.came[n] || i > shown }
		}
		frames = append(frames, d)
		if i < c.clean {
			deliver(d.Packets)
		} else {
			deliver(link.Send(d.Packets))
		}
	}
	deliver(link.Flush())
	show(receiveAll(t, r))
	return frames
}

// frameOf returns the index of the frame that a picture shows, or -1.
func (c *trial) frameOf(p *Picture, frames []*delivery, shown int) int {
	if !c.Frozen {
		if i := slices.IndexFunc(frames, func(d *delivery) bool { return d.Timestamp == p.Timestamp }); i > shown {
			return i
		}
		return -1
	}
	got, fresh := pixelsOf(p.Image), p.AppendFresh(nil)
	for i := max(shown, 0); i < len(frames); i++ {
		if got.Rect == frames[i].pixels.Rect && !slices.ContainsFunc(fresh, func(r image.Rectangle) bool { return !sameWithin(got, frames[i].pixels, r) }) {
			return i
		}
	}
	return -1
}

// knowsHeader reports whether a receiver is sure to know how to decode a frame.
func (c *trial) knowsHeader(d *delivery) bool {
	selfDescribing := c.Q < 128 && c.Type != 0
	return c.clean > 0 && !c.changing || selfDescribing || d.known(0, d.Starts[0]+1)
}

// known reports whether all of a range of the scan came.
func (d *delivery) known(from, to int) bool {
	return d.reach(from) >= to
}

// reach returns the offset of the first byte from an offset on that did not come.
func (d *delivery) reach(offset int) int {
	for i, cut := range d.Cuts {
		if d.came[i] && cut.From <= offset && offset < cut.To {
			offset = cut.To
		}
	}
	return offset
}

// placeable returns the MCUs that came whole, with all before them in their
// interval, and whose place is certain.
func (c *trial) placeable(t *testing.T, d *delivery) []bool {
	var walker jfif.Walker
	if err := walker.Reset(&d.Header); err != nil {
		t.Fatal(err)
	}
	certain := d.countedIntervals(c.Slack)
	if c.Aligned || c.Type == 4 {
		for i, cut := range d.Cuts {
			certain[cut.Interval] = certain[cut.Interval] || cut.First && d.came[i]
		}
	}
	measurable := c.Type == 64 || d.came[0] && c.Type != 0
	for i := 1; i < len(d.Starts); i++ {
		whole := d.known(min(i-1, 1)*(d.Starts[i-1]-2), d.Starts[i]) // with its marker, or the header
		certain[i] = certain[i] || certain[i-1] && d.known(d.Starts[i-1], d.Starts[i])
		measurable = measurable || whole
	}
	placeable := make([]bool, len(d.fresh))
	for i, start := range d.Starts {
		if certain[i] && (measurable || i == 0) {
			first := i * d.Header.RestartInterval
			mcus, _ := walker.Walk(d.Scan[start:d.reach(start)], len(placeable)-first)
			for n := range mcus {
				placeable[first+n] = true
			}
		}
	}
	return placeable
}

// countedIntervals returns the intervals whose marker came, and could have no
// other number. It tries every way in which the gaps could hide markers.
func (d *delivery) countedIntervals(slack int) []bool {
	// With the standard tables, a luma block takes 6 bits or more and a chroma block 4.
	luma := d.Header.Components[0]
	spacing := 2 + d.Header.RestartInterval*(6*int(luma.H*luma.V)+8)/8

	type run struct{ first, markers, mostHidden int }
	var runs []run
	reached, next := 0, 0 // the first byte and packet behind the runs so far
	headless := !d.known(0, d.Starts[0])
	for i, cut := range d.Cuts {
		if !d.came[i] || cut.From < reached || headless && cut.To <= d.Starts[0] {
			continue
		}
		if headless { // part of a file's header says nothing
			cut.From = max(cut.From, d.Starts[0])
		}
		r := run{}
		if cut.From > 0 {
			r.mostHidden = (cut.From-reached+slack*(i+1-next))/spacing + 1
		}
		reached = d.reach(cut.From)
		next = slices.IndexFunc(d.Cuts, func(c wiretest.Cut) bool { return c.To == reached }) + 1
		for interval := len(d.Starts) - 1; interval > 0; interval-- {
			if start := d.Starts[interval]; start-2 >= cut.From && start <= reached {
				r.first, r.markers = interval, r.markers+1
			}
		}
		runs = append(runs, r)
	}

	most := len(d.Starts) - 1
	if slices.Contains(d.Starts, reached) || slices.Contains(d.Starts, reached-1) && d.Scan[reached-1] == 0xFF {
		most++ // some encoders put a marker behind the last interval too
	}

	// fits reports whether the runs from i on can follow so many markers, and
	// notes the runs that could then lie elsewhere than they do.
	movable, tried := make([]bool, len(runs)), map[[2]int]bool{}
	var fits func(i, markers int) bool
	fits = func(i, markers int) (ok bool) {
		if i == len(runs) || markers > most {
			return markers == most || markers < most && reached < len(d.Scan)
		}
		if ok, done := tried[[2]int{i, markers}]; done {
			return ok
		}
		r := runs[i]
		for before := markers; before <= markers+r.mostHidden; before++ {
			if (r.markers == 0 || (before+1-r.first)%8 == 0) && fits(i+1, before+r.markers) {
				ok, movable[i] = true, movable[i] || before+1 != r.first
			}
		}
		tried[[2]int{i, markers}] = ok
		return ok
	}
	fits(0, 0)

	certain := make([]bool, len(d.Starts))
	certain[0] = d.known(0, d.Starts[0]+1)
	for i, r := range runs {
		certain[r.first] = certain[r.first] || r.markers > 0 && !movable[i]
	}
	return certain
}

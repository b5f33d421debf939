package stream

import (
	"cmp"
	"errors"
	"image"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

const (
	// reencodeQuality is high, as the source has been through JPEG once already.
	reencodeQuality = 90
	// firstAutoInterval is short, to show where the first frame's bytes lie.
	firstAutoInterval = 8
	// maxAttempts bounds how often a frame is written at one step. A frame is written again
	// only if it is far from its budget or its interval, as at a change of scene.
	maxAttempts = 3
)

// convert returns a file that the packetizer takes: jpeg, or s.file.
func (s *Sender) convert(report *Report, jpeg []byte) ([]byte, error) {
	if err := s.chooseTreatment(report, jpeg); err != nil || report.Treatment == Passed {
		return jpeg, err
	}
	own := s.header.RestartInterval
	if report.Treatment == Recoded {
		err := s.recode(jpeg, cmp.Or(s.options.RestartInterval, own))
		if !errors.Is(err, ErrUnsupported) {
			return s.file, err
		}
		if errors.As(err, &s.unfit) {
			report.Reason = s.unfit.Reason
		}
		report.Treatment = Reencoded
	}
	img, err := s.decode(jpeg)
	if err != nil {
		return nil, err
	}
	restart := s.options.RestartInterval
	if restart == 0 && own > 0 {
		restart = RestartAuto
	}
	err = s.encode(report, img, restart)
	return s.file, err
}

// chooseTreatment picks the gentlest treatment that jpeg allows, and leaves its header in
// s.header.
func (s *Sender) chooseTreatment(report *Report, jpeg []byte) error {
	scanBytes, err := s.parseHeader(jpeg)
	if err != nil {
		return err
	}
	s.adapter.begin(image.Pt(s.header.Width, s.header.Height))
	var reason string
	treatment := Reencoded
	switch err := s.packetizer.Check(jpeg); {
	case s.options.Reencode:
		reason = "the Reencode option"
	case jfif.HasVideoRange(jpeg):
		reason = "video-range levels, which receivers would show washed out"
	case s.rate.exceeds(scanBytes) || s.adapter.isShrunk():
		reason = "more bytes than the bitrate allows"
	case errors.As(err, &s.unfit):
		reason = s.unfit.Reason
		if s.unfit.Lossless {
			treatment = Recoded
		}
	case err != nil:
		return err
	case !s.hasWantedInterval(jpeg):
		treatment, reason = Recoded, "a restart interval other than the one wanted"
	default:
		treatment = Passed
	}
	if treatment != Reencoded {
		s.adapter.measure(scanBytes, filePercent(&s.header))
	}
	report.Treatment, report.Reason = treatment, reason
	return nil
}

func (s *Sender) hasWantedInterval(jpeg []byte) bool {
	own := s.header.RestartInterval
	switch want := s.options.RestartInterval; want {
	case 0:
		return true
	case RestartAuto:
		suggested, err := s.packetizer.SuggestRestartInterval(jpeg)
		return err == nil && suggested == own
	default:
		return max(want, 0) == own
	}
}

// recode rewrites jpeg losslessly into s.file. The result may yet be unfit, as
// tables that precede a later scan show only then.
func (s *Sender) recode(jpeg []byte, restart int) (err error) {
	restart = s.matchStreamRestarts(restart)
	for range maxAttempts {
		if s.file, err = s.recoder.Append(s.file[:0], jpeg, s.interval(restart)); err != nil {
			return err
		}
		if _, err := s.parseHeader(s.file); err != nil {
			return err
		}
		if s.hasTooManyIntervals(restart) {
			restart = RestartAuto
		} else if !s.updateAutoInterval(restart) {
			break
		}
	}
	return s.packetizer.Check(s.file)
}

// decode returns jpeg's picture in memory that the next call reuses.
func (s *Sender) decode(jpeg []byte) (image.Image, error) {
	if _, err := s.parseHeader(jpeg); err != nil {
		return nil, err
	}
	if s.decoder == nil {
		o := &s.options
		decoder, err := codec.NewDecoder(codec.DecoderOptions{Hardware: o.Hardware, Threads: o.Threads, MaxPixels: o.MaxPixels})
		if err != nil {
			return nil, err
		}
		s.decoder = decoder
	}
	s.planes.Rect, s.pixels.Rect = image.Rectangle{}, image.Rectangle{} // they lend their memory to a frame of any size
	if decodesToYCbCr(&s.header) {
		err := s.decoder.DecodeYCbCr(&s.planes, jpeg)
		if err == nil && jfif.HasVideoRange(jpeg) {
			dsp.ToFullRange.Apply(pixels.PlanesOf(&s.planes))
		}
		return &s.planes, err
	}
	return &s.pixels, s.decoder.DecodeRGBA(&s.pixels, jpeg)
}

// decodesToYCbCr reports whether a file is grey, or YCbCr with chroma at full or
// half size. It goes by ratios, since FFmpeg writes 4:2:2 as 2x2,1x2,1x2.
func decodesToYCbCr(h *jfif.Header) bool {
	if h.Color != jfif.ColorYCbCr {
		return h.Color == jfif.ColorGray
	}
	y, cb, cr := h.Components[0], h.Components[1], h.Components[2]
	return cb.H == cr.H && cb.V == cr.V && (y.H == cb.H || y.H == 2*cb.H) && (y.V == cb.V || y.V == 2*cb.V)
}

// encode writes img into s.file, at the highest step that holds the bitrate.
func (s *Sender) encode(report *Report, img image.Image, restart int) error {
	for {
		sized := img
		if s.adapter.isShrunk() {
			sized = s.shrinker.Shrink(img, s.adapter.size())
		}
		scanBytes, err := s.encodeToBudget(report, sized, restart)
		if err != nil {
			return err
		}
		s.rate.encoded(report.Quality, scanBytes)
		s.adapter.measure(scanBytes, stepPercent(report.Quality))
		if !s.adapter.descend() {
			return nil
		}
	}
}

// encodeToBudget writes img into s.file, at the quality that the bitrate allows.
func (s *Sender) encodeToBudget(report *Report, img image.Image, restart int) (scanBytes int, err error) {
	quality := cmp.Or(s.options.Quality, codec.DefaultQuality)
	if report.Treatment == Reencoded {
		quality = cmp.Or(s.options.Quality, reencodeQuality)
	}
	quality, restart = s.rate.predict(quality), s.matchStreamRestarts(restart)
	e := s.encoder
	// A shrunken picture is shown enlarged, where flatter tables gain nothing.
	if s.compact != nil && s.rate.target > 0 && !s.adapter.isShrunk() {
		e = s.compact
	}
	var search qualitySearch
	for range s.rate.attempts() {
		err := cmp.Or(e.SetSampling(s.sampling(img)), e.SetQuality(quality), e.SetRestartInterval(s.interval(restart)))
		if err != nil {
			return 0, err
		}
		if s.file, err = e.Append(s.file[:0], img); err != nil {
			return 0, err
		}
		if scanBytes, err = s.parseHeader(s.file); err != nil {
			return 0, err
		}
		report.Quality, report.Backend = quality, e.Backend()
		quality = s.rate.correct(&search, quality, scanBytes)
		if s.hasTooManyIntervals(restart) {
			restart = RestartAuto
		} else if farOff := s.updateAutoInterval(restart); !farOff && quality == report.Quality {
			break
		}
	}
	return scanBytes, nil
}

func (s *Sender) sampling(img image.Image) jfif.Sampling {
	fullHeightChroma := false
	switch img := img.(type) {
	case *image.YCbCr:
		fullHeightChroma = img != nil &&
			(img.SubsampleRatio == image.YCbCrSubsampleRatio422 || img.SubsampleRatio == image.YCbCrSubsampleRatio444)
	case *codec.YUYV:
		fullHeightChroma = true
	case *pixels.Source:
		fullHeightChroma = img.Sampling() == jfif.Sampling422 || img.Sampling() == jfif.Sampling444
	}
	if fullHeightChroma && s.has422 {
		return cmp.Or(s.fixedSampling, s.options.Sampling, jfif.Sampling422)
	}
	return cmp.Or(s.fixedSampling, s.options.Sampling, jfif.Sampling420)
}

// matchStreamRestarts gives a frame of RFC 2035 restart markers if, and only if,
// the first frame had them.
func (s *Sender) matchStreamRestarts(restart int) int {
	switch {
	case s.fixedSampling == 0:
		return restart
	case !s.fixedMarkers:
		return RestartNone
	case restart <= 0:
		return RestartAuto
	}
	return restart
}

// hasTooManyIntervals reports whether s.file has more intervals than the type of an
// RFC 2035 stream can number.
func (s *Sender) hasTooManyIntervals(restart int) bool {
	return s.fixedMarkers && restart > 0 && errors.As(s.packetizer.Check(s.file), &s.unfit) && s.unfit.Lossless
}

// interval turns a value of SenderOptions.RestartInterval into MCUs.
func (s *Sender) interval(restart int) int {
	if restart == RestartAuto {
		return s.autoInterval
	}
	return max(restart, 0)
}

// updateAutoInterval lets RestartAuto learn from s.file, whose header is s.header. It
// reports whether the interval is so far off that the frame should be written again.
func (s *Sender) updateAutoInterval(restart int) (farOff bool) {
	if restart != RestartAuto {
		return false
	}
	next, err := s.packetizer.SuggestRestartInterval(s.file)
	if err != nil {
		return false // sending the file reports it
	}
	// Until the interval has settled on a grid, a near miss counts too: it may
	// pass the format's count of intervals, or rest on advice from a far one.
	used, grid := s.autoInterval, s.header.Grid()
	farOff = next != used && (grid != s.settledGrid || next > 2*used || used > 2*next)
	s.autoInterval, s.settledGrid = next, grid
	if farOff {
		s.settledGrid = jfif.Grid{}
	}
	return farOff
}

// Bench measures tilecast beside libjpeg-turbo, image/jpeg, gortsplib and, where
// they are installed, FFmpeg, jpegtran and libvips. docs/performance.md has the method.
//
// Usage, from the top of the checkout:
//
//	go run ./bench [flags]
//
// It takes any JPEG files:
//
//	go run ./bench -dir ~/Pictures -run decode,rgba
//
// The contenders of a job first have their output compared, and then take
// turns. Tables go to standard output, the last of them holding the project's
// targets, and progress to standard error. A refused file or a missed target is
// not a failure; wrong output from tilecast is.
//
// The same jobs are Go benchmarks, for benchstat:
//
//	go test ./bench -bench Suite/decode -count 10
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tilecast/tilecast/bench/internal/report"
)

// A section is a part of the suite that -run can name.
type section struct {
	name, about string
	run         func(*suite) error
}

var sections = []section{
	{"decode", "JPEG to planes", decodeSection},
	{"paced", "the same at a camera's pace", pacedSection},
	{"tiers", "the same on each slower CPU tier", tiersSection},
	{"ffmpeg", "the same beside FFmpeg", ffmpegSection},
	{"rgba", "JPEG to RGBA", rgbaSection},
	{"kinds", "the pictures as progressive, small, CMYK and other files", kindsSection},
	{"formats", "JPEG to other formats and sizes", formatsSection},
	{"shapes", "short restart intervals, flat and periodic pictures, 8K", shapesSection},
	{"memory", "what a decoder holds", memorySection},
	{"encode", "planes and RGBA to JPEG", encodeSection},
	{"ffmpeg-encode", "planes to JPEG, beside FFmpeg", ffmpegEncodeSection},
	{"recode", "JPEG to JPEG without loss", recodeSection},
	{"thumbnail", "crops and exact sizes, beside the plain decode and libvips", thumbnailSection},
	{"compress", "fitted tables, progressive scans and Compact: speed and bytes", compressSection},
	{"transform", "turns and crops without loss, beside jpegtran", transformSection},
	{"scans", "the SIMD byte scans", scansSection},
	{"packets", "packetizing and depacketizing", packetsSection},
	{"receive", "packets to picture, and the delay after the last packet", receiveSection},
	{"leg", "a 720p picture to packets and back", legSection},
	{"loss", "how much of the picture survives packet loss", lossSection},
	{"call", "live/call over simulated links, beside pion's controller", callSection},
	{"adapt", "how a sender fits bitrates from 0.2 to 40 Mbit/s", adaptSection},
	{"bitrate", "PSNR and SSIM of changed tiles on -clips, beside whole frames, x264 and VP8", bitrateSection},
}

// experiments are those that a child process or a Go benchmark may run.
var experiments = []experiment{
	planes, ownDecoder, rgba, otherKinds, formats, repeating, intervals, large, encoding, encodingRGBA, recoding,
	viewing, besideVips, compressing, transforming, byteScans, packetizing, depacketizing, receiving, recovering, callLeg,
}

type config struct {
	selection
	clips        string
	each         bool
	budget       time.Duration
	clipLength   int
	longestPhase time.Duration
	sections     []section
	markdown     string
	svg          string
}

func main() {
	holdCallsIfAsked()
	if os.Getenv(childVariable) != "" {
		os.Exit(serveParent())
	}
	os.Exit(run(os.Args[1:], os.Stdout, os.Stderr))
}

func run(args []string, stdout, stderr io.Writer) (exitCode int) {
	c, err := parseFlags(args, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	if err := c.run(stdout, stderr); err != nil {
		fmt.Fprintln(stderr, "bench:", err)
		return 1
	}
	return 0
}

// parseFlags prints its own errors.
func parseFlags(args []string, stderr io.Writer) (*config, error) {
	c := &config{selection: selection{Match: anyName()}, budget: 100 * time.Millisecond, sections: sections}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&c.Dir, "dir", "testdata", "`folder` of JPEG files, with those below it")
	flags.StringVar(&c.clips, "clips", "", "`folder` of video files for the loss and bitrate sections (default: clips, beside -dir)")
	flags.TextVar(c.Match, "match", c.Match, "take only the files whose names match this `regexp`")
	flags.BoolVar(&c.All, "all", false, "take every file, and not just 32 files or 100 MP of each kind and size")
	flags.BoolVar(&c.each, "each", false, "give each file a row under its group")
	flags.DurationVar(&c.budget, "time", c.budget, "time for each contender on each file")
	flags.StringVar(&c.markdown, "markdown", "", "also write the tables to this Markdown `file`")
	flags.StringVar(&c.svg, "svg", "", "draw a chart in this `file`")
	flags.IntVar(&c.clipLength, "frames", 240, "`number` of frames sent in the loss, adapt and bitrate sections")
	flags.DurationVar(&c.longestPhase, "phase", 10*time.Minute, "longest `time` that a link stays the same in the call section")
	flags.Func("run", "comma-separated `sections` to run (default all)", c.choose)
	flags.Usage = func() {
		fmt.Fprintln(stderr, "Usage: bench [flags]")
		flags.PrintDefaults()
		fmt.Fprintln(stderr, "Sections:")
		for _, s := range sections {
			fmt.Fprintf(stderr, "  %-13s %s\n", s.name, s.about)
		}
	}
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	var err error
	switch {
	case flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q: name a folder with -dir", flags.Arg(0))
	case c.budget <= 0:
		err = errors.New("-time must be above 0")
	case c.clipLength < 1 || c.clipLength > 10000:
		err = errors.New("-frames must be from 1 to 10000")
	default:
		return c, nil
	}
	fmt.Fprintln(stderr, err)
	return nil, err
}

func (c *config) choose(list string) error {
	c.sections = nil
	for name := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(sections, func(s section) bool { return s.name == name })
		if i < 0 {
			return fmt.Errorf("no section is named %q", name)
		}
		c.sections = append(c.sections, sections[i])
	}
	return nil
}

func (c *config) run(stdout, stderr io.Writer) error {
	files, err := c.load()
	if err != nil {
		return err
	}
	s := &suite{config: c, folder: files, stdout: stdout, progress: report.NewProgress(stderr)}
	s.add(s.setup())
	s.noteFailures("all", files.unreadable)
	var failed error
	for _, section := range c.sections {
		err := section.run(s)
		s.progress.Clear()
		if err != nil {
			s.add(report.Table{Title: "Not run: " + section.name, Note: printable(err.Error())})
		}
		if err != nil && !errors.As(err, new(skip)) {
			failed = errors.Join(failed, fmt.Errorf("%s: %w", section.name, err))
		}
	}
	if len(s.failures) > 0 {
		s.add(s.failureTable())
	}
	if len(s.targets) > 0 {
		s.targetTable().WriteText(stdout)
	}
	return errors.Join(failed, s.ourFault(), s.writeFiles())
}

func (s *suite) writeFiles() error {
	if s.markdown != "" {
		if err := os.WriteFile(s.markdown, report.Markdown("tilecast beside its peers", s.tables), 0o666); err != nil {
			return err
		}
	}
	if s.svg != "" {
		if len(s.panels) == 0 {
			return errors.New("nothing to chart: run decode, rgba or loss on frames over 0.5 MP")
		}
		return os.WriteFile(s.svg, report.Chart(s.panels, s.caption()), 0o666)
	}
	return nil
}

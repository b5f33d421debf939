// Arm64 counts the instructions that a frame takes on arm64, on a machine of
// another kind: with the NEON kernels, in plain Go and in libjpeg-turbo. It builds
// itself for arm64, runs under qemu, and reads qemu's log. docs/arm64.md has the
// method. From the top of the checkout:
//
//	make count-arm64 ARGS='-jobs encode -loops'
package main

import (
	"errors"
	"flag"
	"fmt"
	"image"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tilecast/tilecast/codec"
)

// An engine is a backend at a CPU tier.
type engine struct {
	name    string
	backend codec.Backend
	tier    string
}

// The first is the one that the others are compared with.
var engines = []engine{{"neon", codec.BackendSIMD, "neon"}, {"turbo", codec.BackendTurbo, "neon"}, {"go", codec.BackendSIMD, "generic"}}

var (
	jobNames    = flag.String("jobs", "decode,decode-rgba,encode,encode-rgba,recode", "what to count; there are also decode-2, decode-4 and decode-8, which scale")
	engineNames = flag.String("engines", "neon,turbo,go", "what to count it on")
	size        = flag.String("size", "640x368", "the part of each picture to use, from its middle; 0x0 for the file as it is")
	functions   = flag.Bool("functions", false, "list the functions that take the instructions")
	loops       = flag.Bool("loops", false, "list the hot loops of neon, with llvm-mca's cycles")
	asGuest     = flag.Bool("guest", false, "be the program that qemu runs")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	run := host
	if *asGuest {
		run = guest
	}
	if err := run(flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func host(files []string) error {
	var part image.Point
	if _, err := fmt.Sscanf(*size, "%dx%d", &part.X, &part.Y); err != nil || part.X < 0 || part.Y < 0 {
		return fmt.Errorf("-size is %q, and not like 640x368", *size)
	}
	chosen, err := chooseEngines(*engineNames)
	if err != nil {
		return err
	}
	if len(files) == 0 {
		files, _ = filepath.Glob("testdata/*.jpg") // the pattern is valid
	}
	if len(files) == 0 {
		return errors.New("no picture: run this at the top of the checkout")
	}
	dir, err := os.MkdirTemp("", "tilecast-arm64")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	inputs := make([]string, len(files))
	for i, file := range files {
		inputs[i] = filepath.Join(dir, fmt.Sprint(i))
		if err := writeInput(inputs[i], file, part); err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
	}
	const program = ".cache/count-arm64"
	if out, err := exec.Command(".ci/arm64", "go", "build", "-o", program, "./bench/arm64").CombinedOutput(); err != nil {
		return fmt.Errorf("building for arm64: %w\n%s", err, out)
	}
	for job := range strings.SplitSeq(*jobNames, ",") {
		profiles := make([]*profile, len(chosen))
		for i, e := range chosen {
			profiles[i], err = trace(e, append([]string{program, "-guest", job, string(e.backend)}, inputs...))
			if err != nil {
				return fmt.Errorf("%s on %s: %w", job, e.name, err)
			}
		}
		if err := report(job, files, chosen, profiles); err != nil {
			return err
		}
	}
	return nil
}

func chooseEngines(names string) (chosen []engine, err error) {
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(engines, func(e engine) bool { return e.name == name })
		if i < 0 {
			return nil, fmt.Errorf("no engine is called %q; there are neon, turbo and go", name)
		}
		chosen = append(chosen, engines[i])
	}
	return chosen, nil
}

// trace runs the guest, and reads qemu's log as it is written.
func trace(e engine, guest []string) (*profile, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	// Without nochain, a block that jumps straight to the next is not logged.
	logging := []string{".ci/arm64", "qemu-aarch64-static", "-d", "in_asm,exec,nochain", "-D", "/dev/fd/3"}
	// qemu must not outlive its reader: it would log the handling of each SIGPIPE for ever.
	qemu := exec.Command("setpriv", slices.Concat([]string{"--pdeathsig", "KILL"}, logging, guest)...)
	qemu.Env = append(os.Environ(), "TILECAST_CPU="+e.tier, "GOGC=off", "GODEBUG=asyncpreemptoff=1")
	qemu.Stderr, qemu.ExtraFiles = os.Stderr, []*os.File{w}
	err = qemu.Start()
	w.Close()
	if err != nil {
		return nil, err
	}
	p, err := readProfile(patientReader{r})
	if err != nil {
		_ = qemu.Process.Kill() // it may have ended already
	}
	return p, errors.Join(err, qemu.Wait())
}

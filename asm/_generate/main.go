// This program writes tilecast's assembly. Run it in its own folder:
//
//	go run .
//
// This package describes the amd64 kernels, with operands in Go's order: sources
// first, destination last. Those for arm64 are in the folder of that name.
package main

import (
	"encoding/binary"
	"fmt"
	"log"
	"os"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	for path, write := range map[string]func(*generator){
		"../scan_amd64.s":         (*generator).scans,
		"../decode/lanes_amd64.s": (*generator).lanes,
		"../decode/band_amd64.s":  (*generator).bandKernels,
		"../dsp/idct_amd64.s":     (*generator).idcts,
		"../dsp/color_amd64.s":    (*generator).colors,

		"../dsp/reduced_amd64.s":  (*generator).reducedIDCTs,
		"../dsp/deblock_amd64.s":  (*generator).deblocker,
		"../dsp/levels_amd64.s":   (*generator).levelMapper,
		"../dsp/resize_amd64.s":   (*generator).resizers,
		"../dsp/resample_amd64.s": (*generator).resamplers,

		"../decode/outline_amd64.s":                      (*generator).outlineKernels,
		"../decode/keep_amd64.s":                         (*generator).restoreAVX2,
		"../../stream/internal/recovery/kernels_amd64.s": (*generator).recoveryKernels,

		"../coef/turn_amd64.s":        (*generator).turnBlock,
		"../encode/samples_amd64.s":   (*generator).samples,
		"../encode/transform_amd64.s": (*generator).fdcts,
		"../encode/entropy_amd64.s":   (*generator).entropyCoder,

		"../../stream/internal/changes/kernels_amd64.s": (*generator).changeKernels,
		"../../stream/internal/shrink/kernels_amd64.s":  (*generator).shrinkers,
	} {
		if err := generate(path, write); err != nil {
			log.Fatalf("%s: %v", path, err)
		}
	}
	if err := generateARM64(); err != nil {
		log.Fatal(err)
	}
}

// A generator writes one assembly file.
type generator struct {
	*build.Context
	constants map[string]Mem // by name
}

func generate(path string, write func(*generator)) error {
	g := &generator{build.NewContext(), map[string]Mem{}}
	g.ConstraintExpr("!noasm,!purego")
	write(g)
	file, err := g.Result()
	if err != nil {
		return err
	}
	file.Includes = append(file.Includes, "go_asm.h")
	if err := pass.Compile.Execute(file); err != nil {
		return err
	}
	for _, kernel := range file.Functions() {
		if err := checkTier(kernel); err != nil {
			return fmt.Errorf("%s: %w", kernel.Name, err)
		}
	}
	text, err := printer.NewGoAsm(printer.Config{Name: "asm/_generate"}).Print(file)
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o644)
}

// function begins a kernel. Its Go declaration is in one of the package's _amd64.go files.
func (g *generator) function(name, signature string) {
	g.Function(name)
	g.SignatureExpr(signature)
}

// argument loads an integer or pointer argument into a new register.
func (g *generator) argument(name string) reg.Register {
	return g.Load(g.Param(name), g.GP64())
}

// base loads the address of a slice argument's first element into a new register.
func (g *generator) base(name string) reg.Register {
	return g.Load(g.Param(name).Base(), g.GP64())
}

func (g *generator) zero() reg.GPVirtual {
	r := g.GP64()
	g.XORQ(r, r)
	return r
}

// field addresses a field of the Go struct at base by its name in go_asm.h,
// so that the Go compiler stays the only judge of layout.
func field(base reg.Register, name string) Mem {
	return Mem{Symbol: Symbol{Name: name}, Base: base}
}

// vector returns read-only data that holds element(0) to element(n-1).
func vector[T uint8 | int16 | int32](g *generator, name string, n int, element func(i int) T) Mem {
	if m, ok := g.constants[name]; ok {
		return m
	}
	values := make([]T, n)
	for i := range values {
		values[i] = element(i)
	}
	data, err := binary.Append(nil, binary.LittleEndian, values)
	if err != nil || len(data)%8 != 0 {
		panic(fmt.Sprintf("constant %s of %d bytes: %v", name, len(data), err))
	}
	m := g.StaticGlobal(name)
	g.DataAttributes(attr.RODATA | attr.NOPTR)
	for i := 0; i < len(data); i += 8 {
		g.AddDatum(i, U64(binary.LittleEndian.Uint64(data[i:])))
	}
	g.constants[name] = m
	return m
}

// repeated returns read-only data of n elements that cycles through pattern.
func repeated[T uint8 | int16 | int32](g *generator, name string, n int, pattern ...T) Mem {
	return vector(g, name, n, func(i int) T { return pattern[i%len(pattern)] })
}

// zmm loads 64 bytes into a new register.
func (g *generator) zmm(m Op) reg.VecVirtual {
	r := g.ZMM()
	g.VMOVDQU64(m, r)
	return r
}

// ymm loads 32 bytes into a new register.
func (g *generator) ymm(m Op) reg.VecVirtual {
	r := g.YMM()
	g.VMOVDQU(m, r)
	return r
}

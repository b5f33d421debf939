package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// The first block is listed as a qemu with a disassembler does it, and the second as one without.
const listings = `----------------
IN: example.com/kernel.abi0
0x00001000:  f1000400  subs     x0, x0, #1
0x00001004:  54000080  b.eq     #0x1014

----------------
IN: example.com/kernel.abi0
0x00001008:  
OBJD-T: 1f2003d51f2003d5fcffff17

`

func ran(thread, address int, function string) string {
	return fmt.Sprintf("Trace %d: 0x7f0000000100 [0000000000000000/%016x/00000001/00000200] %s\n", thread, address, function)
}

func TestProfileCountsOneThreadBetweenTheMarks(t *testing.T) {
	start, stop := ran(3, 0x2000, "main.startCounting"), ran(3, 0x3000, "main.stopCounting")
	turn := ran(3, 0x1000, "kernel") + ran(1, 0x1000, "kernel") + ran(3, 0x1008, "kernel")
	p, err := readProfile(strings.NewReader(listings + turn + start + turn + turn + turn + stop + turn + start + turn + stop))
	if err != nil {
		t.Fatal(err)
	}
	if want := []int{15, 5}; !slices.Equal(p.frames, want) {
		t.Errorf("the frames have %v instructions, want %v", p.frames, want)
	}
	loops := p.hotLoops()
	if len(loops) != 1 || loops[0].turns != 4 || fmt.Sprintf("%x", loops[0].code) != "1f2003d51f2003d5fcffff17"+"000400f180000054" {
		t.Errorf("the loops are %x", loops)
	}
}

func TestProfileLeavesOutTheScheduler(t *testing.T) {
	const runtime = "IN: runtime.morestack.abi0\n0x00004000:  d503201f  nop\nIN: gogo\n0x00005000:  d503201f  nop\n"
	two := ran(0, 0x1000, "kernel")
	log := listings + runtime + ran(0, 0x2000, "main.startCounting") + two + ran(0, 0x4000, "") + two + two + ran(0, 0x5000, "") + two
	if p, err := readProfile(strings.NewReader(log)); err != nil || p.total() != 2+1+2 {
		t.Errorf("got %+v, %v; want 5 instructions", p, err)
	}
}

func TestProfileRefusesABlockThatWasNotListed(t *testing.T) {
	if _, err := readProfile(strings.NewReader(listings + ran(0, 0x2000, "main.startCounting") + ran(0, 0x1004, "kernel"))); err == nil {
		t.Error("it counted the block as nothing")
	}
}

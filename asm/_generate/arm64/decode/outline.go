package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// These repeat constants of package decode, whose kernel tests fail if they differ.
const (
	outlineCoefs = 20
	outlineShift = 5
	bitsField    = 3
)

// outline keeps all the weights in registers. decode/outline.go has the Go twin.
func outline(file *File) {
	f := file.Function("outlineNEON", "func(dst *struct{}, coefs *int16, blocks, step int, weights *struct{}, bits *[16]uint8)")
	dst, block, blocks, step := f.Argument("dst"), f.Argument("coefs"), f.Argument("blocks"), f.Argument("step")
	coefs, weights := f.Vecs(H8, 8), f.Vecs(H8, outlineCoefs)
	address := f.Argument("weights")
	for i := 0; i < outlineCoefs; i += 2 {
		f.VLDn(weights[i:i+2], Post(address, 32))
	}
	bitsTable, largest, zero, bits := f.Vecs(B16, 1), f.Vec(B16), f.Vec(B16), f.Vec(B16)
	f.VLDR(bitsTable[0], At(f.Argument("bits"), 0))
	f.VMOVI(largest, 15)
	f.VMOVI(zero, 0)

	f.Label("block")
	for i := 0; i < 8; i += 2 {
		f.VLDP(coefs[i], coefs[i+1], At(block, 16*i))
		f.VSTP(zero, zero, At(block, 16*i))
	}
	f.Comment("Look up the bits of each magnitude but the DC's.")
	magnitudes := Shaped(B16, bits, coefs[4], coefs[6], coefs[7]) // each register is read before it is reused
	for i, first := range []int{0, 4, 6, 2} {
		f.VSQXTN(magnitudes[i].Half(0), coefs[first])
		f.VSQXTN(magnitudes[i].Half(1), coefs[first+1])
	}
	f.VINS(bits.At(0), ZR)
	for _, m := range magnitudes {
		f.VABS(m, m)
	}
	for _, m := range magnitudes {
		f.VUMIN(m, m, largest)
	}
	for _, m := range magnitudes {
		f.VTBL(m, bitsTable, m)
	}
	for _, m := range magnitudes[1:] {
		f.VADD(bits, bits, m)
	}
	f.VUADDLV(bits, bits)

	f.Comment("Each coefficient adds to all eight fields. Even and odd ones have their own sums.")
	sums := Shaped(S4, coefs[4:]...)
	for i, weight := range weights {
		multiply := f.VSMLAL
		if i < 2 {
			multiply = f.VSMULL
		}
		for half := range 2 {
			multiply(sums[i%2*2+half], weight.Half(half), coefs[i/8].At(i%8))
		}
	}
	fields := coefs[0]
	for half := range 2 {
		f.VADD(sums[half], sums[half], sums[2+half])
	}
	for half := range 2 {
		f.VSQSHRN(fields.Half(half), sums[half], outlineShift)
	}
	f.VINS(fields.At(bitsField), bits.As(H8).At(0))
	f.VSTR(fields, At(dst, 0))
	f.ADD(dst, dst, step.LSL(4))
	f.ADD(block, block, step.LSL(7))
	f.SUBS(blocks, blocks, step)
	f.BIf(GT, "block")
	f.RET()
}

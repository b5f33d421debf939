package changes

import (
	"strconv"
	"strings"
	"sync"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// This file has the format's Huffman codes. They were fitted once, to cameras,
// photographs and screens, and have every symbol of baseline JPEG.

// codeLengths gives the lengths of a component's codes, as digits from 1 to g.
type codeLengths struct {
	dc       string // for the sizes 0 to 11
	eob, zrl string
	ac       string // a word for each run from 0 to 15, with the sizes 1 to 10
}

// lengthsByQ holds the codes of luma and chroma, for fine, middle and coarse Qs.
var lengthsByQ = [...][2]codeLengths{
	{{"465433333347", "5", "9", `
		323345679d 45689bcdef 569bdegggg 68befgfgfg 79defggggg 7aeeedeegg 8begfggggg 9cfgffgggg
		9dgggggggg 9deddefggg aegggggggg afgffggggg aggggggggg beedeegggg bggggggggg bggggggggg`,
	}, {"343323445678", "5", "8", `
		223469begg 4469bdgggg 569cfggggg 67begggggg 78cfgggggg 79ceeggggg 8aeggggggg 8beggggggg
		9cgggggggg 9ceegggggg adgggggggg aegggggggg afgggggggg adeggggggg bggggggggg bggggggggg`,
	}},
	{{"333333345678", "4", "9", `
		223467aegg 4578acdfgg 579ceggggg 68beeegggg 69cggggggg 7accdfgggg 7aeggggggg 8beeeggggg
		8cgggggggg 9cddfggggg 9dfggggggg aeeggggggg afgggggggg addfgggggg bggggggggg bggggggggg`,
	}, {"32233456789a", "3", "6", `
		23568cgggg 3579cfgggg 46aegggggg 57begggggg 58dggggggg 59cegggggg 69eggggggg 6aeggggggg
		7aeggggggg 7adggggggg 7afggggggg 8bfggggggg 8bfggggggg 8cgggggggg 9egggggggg 9ggggggggg`,
	}},
	{{"33223456789a", "2", "9", `
		23468cgggg 3579bdgggg 57adgggggg 68bdeggggg 69cggggggg 79begggggg 7aeggggggg 7bdggggggg
		8cgggggggg 8bdggggggg 9cgggggggg 9dgggggggg aegggggggg acgggggggg aggggggggg bggggggggg`,
	}, {"22234567999a", "1", "7", `
		3468dggggg 358bgggggg 58dggggggg 68cggggggg 6bfggggggg 7beggggggg 7dgggggggg 8dgggggggg
		8egggggggg 7dgggggggg 8egggggggg 8dgggggggg 8dgggggggg 8cgggggggg 9ggggggggg aggggggggg`,
	}},
}

// A codebook has the codes of luma and chroma.
type codebook [2]componentCodes

// componentCodes has one component's codes, as the decoder and the writer need them.
type componentCodes struct {
	dcTable, acTable jfif.HuffmanTable
	dc, ac           [256]entropy.Code
	// What packDC and packAC give for the values around zero, and a block's end.
	commonDC [commonLevels]uint32
	commonAC [16][commonLevels]uint32
	eob      packedCode
}

const commonLevels = 64

// packDC returns the bits of a difference between DCs.
func (c *componentCodes) packDC(difference int) packedCode {
	magnitude := entropy.Magnitude(difference)
	return pack(c.dc[uint8(magnitude.Length)], magnitude)
}

// packAC returns the bits of a level that follows a run of up to 15 zeros.
func (c *componentCodes) packAC(run, level int) packedCode {
	magnitude := entropy.Magnitude(level)
	return pack(c.ac[uint8(run<<4|magnitude.Length)], magnitude)
}

// codebookOf returns the codes that a Q uses.
func codebookOf(q int) *codebook { return &codebooks()[min(max(q-8, 0)/16, 2)] }

var codebooks = sync.OnceValue(func() *[len(lengthsByQ)]codebook {
	all := new([len(lengthsByQ)]codebook)
	for i := range all {
		for component, lengths := range lengthsByQ[i] {
			var dc, ac [256]byte
			copy(dc[:], lengths.dc)
			ac[entropy.EOB], ac[entropy.ZRL] = lengths.eob[0], lengths.zrl[0]
			for run, word := range strings.Fields(lengths.ac) {
				copy(ac[run<<4+1:], word)
			}
			c := &all[i][component]
			c.dcTable, c.acTable = assignCodes(&c.dc, &dc), assignCodes(&c.ac, &ac)
			c.eob = pack(c.ac[entropy.EOB], entropy.Code{})
			for column := range commonLevels {
				c.commonDC[column] = uint32(c.packDC(column - commonLevels/2))
				for run := range c.commonAC {
					c.commonAC[run][column] = uint32(c.packAC(run, column-commonLevels/2))
				}
			}
		}
	}
	return all
})

// assignCodes gives the symbols their codes, in the order of their lengths and
// then of their values (T.81 annex C).
func assignCodes(codes *[256]entropy.Code, digits *[256]byte) (table jfif.HuffmanTable) {
	n := 0
	for i := range table.Counts {
		digit := strconv.FormatInt(int64(i+1), 17)[0]
		for symbol := range digits {
			if digits[symbol] == digit {
				table.Symbols[n], n = uint8(symbol), n+1
				table.Counts[i]++
			}
		}
	}
	for symbol, code := range entropy.Codes(&table) {
		codes[symbol] = code
	}
	return table
}

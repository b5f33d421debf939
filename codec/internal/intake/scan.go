package intake

import "github.com/tilecast/tilecast/asm"

// CutAtMarker splits data around its first marker, dropping the fill bytes
// before it. The code is 0 if there is none.
func CutAtMarker(data []byte) (before []byte, code byte, after []byte) {
	before = data
	if at := asm.FindMarker(data); at >= 0 {
		before, code, after = data[:at], data[at+1], data[at+2:]
	}
	for len(before) > 0 && before[len(before)-1] == 0xFF {
		before = before[:len(before)-1]
	}
	return before, code, after
}

package arm64

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// TestCommittedWords checks every WORD in the repository's arm64 assembly.
func TestCommittedWords(t *testing.T) {
	var lines []string
	err := filepath.WalkDir("../../..", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_arm64.s") {
			return err
		}
		source, err := os.ReadFile(path)
		lines = append(lines, strings.Split(string(source), "\n")...)
		return err
	})
	if err != nil || len(lines) == 0 {
		t.Fatalf("found %d lines of assembly: %v", len(lines), err)
	}
	reserved := regexp.MustCompile(`\b(R18|R18_PLATFORM|R2[789]|R30|g|LR|[xw](18|2[789]|30))\b`)
	for _, line := range lines {
		if reserved.MatchString(line) {
			t.Errorf("a reserved register: %s", line)
		}
	}
	for _, fault := range checkWords(t, lines) {
		t.Error(fault)
	}
}

// TestEncodings calls each vector instruction, used or not, with operands of
// many shapes, and wants the disassembler to agree with at least one.
func TestEncodings(t *testing.T) {
	d, n, m := Vec{29, H8}, Vec{18, H8}, Vec{11, H8}
	wideD, wideN, wideM := d.As(S4), n.As(S4), m.As(S4)
	tries := [][]any{
		{d, n}, {d, wideN}, {wideD, n}, {d, n, 3}, {d, wideN, 3}, {wideD, n, 3},
		{d, n, m}, {wideD, n, m}, {wideD, wideN, m}, {d, wideN, wideM}, {wideD, wideN, wideM},
		{d, n, m.At(5)}, {wideD, n, m.At(6)},
	}
	written := map[string][]string{} // by method and type of last operand
	var all []string
	methods := reflect.TypeFor[*Function]()
	for i := range methods.NumMethod() {
		for _, operands := range tries {
			if line := tryMethod(methods.Method(i), operands); strings.Contains(line, "WORD") {
				form := fmt.Sprintf("%s with %T", methods.Method(i).Name, operands[len(operands)-1])
				written[form], all = append(written[form], line), append(all, line)
			}
		}
	}
	faults := checkWords(t, all)
	for form, lines := range written {
		if !containsSound(lines, faults) {
			t.Errorf("%s: %s", form, faults[lines[0]])
		}
	}
	if len(faults) == 0 {
		t.Error("no operands of the wrong shape were noticed")
	}
}

func containsSound(lines []string, faults map[string]string) bool {
	for _, line := range lines {
		if faults[line] == "" {
			return true
		}
	}
	return false
}

// tryMethod returns what an instruction writes, or "" if it takes other operands.
func tryMethod(method reflect.Method, operands []any) string {
	if method.Name[0] != 'V' || method.Type.NumIn() != 1+len(operands) {
		return ""
	}
	f := new(Function)
	arguments := []reflect.Value{reflect.ValueOf(f)}
	for i, operand := range operands {
		if !reflect.TypeOf(operand).AssignableTo(method.Type.In(1 + i)) {
			return ""
		}
		arguments = append(arguments, reflect.ValueOf(operand))
	}
	method.Func.Call(arguments)
	return f.lines[0]
}

var wordLine = regexp.MustCompile(`^\s*WORD\s+\$0x([0-9a-f]{8}) // (.+)$`)

// checkWords returns what is wrong with each line whose WORD is not the
// instruction named beside it. Without options, llvm-mc knows only ARMv8.0.
func checkWords(t *testing.T, lines []string) (faults map[string]string) {
	if _, err := exec.LookPath("llvm-mc"); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatal(err)
		}
		t.Skip(err)
	}
	faults = map[string]string{}
	var words [][]string
	var input strings.Builder
	for _, line := range lines {
		if match := wordLine.FindStringSubmatch(line); match != nil {
			w, _ := strconv.ParseUint(match[1], 16, 32)
			// A NOP follows each word, because an invalid one prints nothing.
			fmt.Fprintf(&input, "%d %d %d %d\n0x1f 0x20 0x03 0xd5\n", byte(w), byte(w>>8), byte(w>>16), byte(w>>24))
			words = append(words, match)
		} else if strings.Contains(line, "WORD") {
			faults[line] = "no mnemonic beside " + line
		}
	}
	command := exec.Command("llvm-mc", "--disassemble", "-triple=aarch64")
	command.Stdin = strings.NewReader(input.String())
	output, err := command.Output()
	decoded := strings.Split(strings.Replace(string(output), ".text", "", 1), "\tnop\n")
	if len(decoded) != len(words)+1 {
		t.Fatalf("llvm-mc gave %d instructions for %d words: %v", len(decoded)-1, len(words), err)
	}
	for i, match := range words {
		if got := strings.Join(strings.Fields(decoded[i]), " "); got != match[2] {
			faults[match[0]] = fmt.Sprintf("0x%s is %q, not %q", match[1], got, match[2])
		}
	}
	return faults
}

package architecture

import (
	"regexp"
	"testing"
)

// An effect is something that only the higher floors may do.
type effect struct {
	name   string
	from   floor          // the lowest that may
	except []string       // folders below it that may too
	inGo   *regexp.Regexp // matches one of a file's uses
}

var effects = []effect{
	{
		name: "prints", from: programs,
		inGo: regexp.MustCompile(`^(print$|fmt\.Print|log\.|log/slog\.|os\.Std(out|err)$|(syscall|golang.org/x/sys/unix)\.Std(out|err)$|C\.(f?printf|f?puts|perror)$)`),
	},
	{
		name: "exits", from: programs,
		inGo: regexp.MustCompile(`^((os|syscall|golang.org/x/sys/unix)\.Exit|C\.(_?exit|abort))$`),
	},
	{
		name: "uses a socket", from: live,
		inGo: regexp.MustCompile(`^(net\.|net/http|crypto/tls\.|(syscall|golang.org/x/sys/unix)\.Socket)`),
	},
	{
		name: "uses a file", from: live,
		except: []string{"hwaccel"}, // device nodes
		inGo:   regexp.MustCompile(`^(os|syscall|golang.org/x/sys/unix)\.(Open|Create|ReadFile|WriteFile|ReadDir|DirFS|Mkdir|Remove|Rename|Stat)`),
	},
	{
		name: "reads the clock", from: live,
		// These time their own work: a device's timeout and its speed trial, and
		// how long a thread polls before it sleeps.
		except: []string{"hwaccel", "codec/internal/hwselect", "internal/workers"},
		inGo:   regexp.MustCompile(`^(time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)|context\.With(Timeout|Deadline).*)$`),
	},
}

func TestTheLibraryOwnsNoSocketFileOrClockAndNeverPrintsOrExits(t *testing.T) {
	for _, e := range effects {
		inPrograms := false
		for _, s := range sources(t) {
			for _, name := range s.uses() {
				if !e.inGo.MatchString(name) || under(s.name, testKits) || under(s.name, e.except...) {
					continue
				}
				f := floorOf(t, s.folder())
				inPrograms = inPrograms || f == programs
				if f < e.from {
					t.Errorf("%s %s: %s", s.name, e.name, name)
				}
			}
		}
		if !inPrograms {
			t.Errorf("not even a program %s, so the check must be blind", e.name)
		}
	}
}

func TestTheCNeverPrintsOrExits(t *testing.T) {
	call := regexp.MustCompile(`\b(v?f?printf|f?puts|perror|_?exit|abort|assert)\(|\bstd(out|err)\b`)
	for _, s := range sources(t) {
		if s.syntax != nil && s.imports()["C"] == "" || under(s.name, testKits) {
			continue
		}
		if found := call.Find(s.text); found != nil {
			t.Errorf("%s has %s", s.name, found)
		}
	}
}

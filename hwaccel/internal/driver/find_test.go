package driver

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
)

func TestFind(t *testing.T) {
	t.Chdir(t.TempDir())
	s := Search{Variable: "TEST_NODES", Pattern: "node*", Group: "video"}
	probe := func(path string) (*Device, error) {
		switch path {
		case "codec":
			return &Device{Description: hwaccel.Info{Path: path, Driver: "a\x1b[2Jb"}}, nil
		case "node4":
			return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrPermission}
		}
		return nil, fmt.Errorf("%w in cam\nera", hwaccel.ErrNoJPEG)
	}
	_, err := s.Find(probe)
	expect(t, err, hwaccel.ErrNoNode, "nothing matches node*")

	for i := range 5 {
		hwtest.Must(t, os.WriteFile(fmt.Sprint("node", i), nil, 0o600))
	}
	_, err = s.Find(probe)
	expect(t, err, hwaccel.ErrNoPermission, `node4: no permission: join the group that owns the node, usually "video"; node0`)
	expect(t, err, hwaccel.ErrNoJPEG, "node1: no JPEG profile in cam?era; and 2 more")

	t.Setenv(s.Variable, strings.Join([]string{"node4", "", "codec"}, string(filepath.ListSeparator)))
	if found, err := s.Find(probe); err != nil || len(found) != 1 || found[0].Info().Driver != "a?[2Jb" {
		t.Errorf("got %v, %v", found, err)
	}
}

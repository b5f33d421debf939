package input

import (
	"fmt"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
)

// An omission is a reason to leave pictures out. Its text takes a list of files.
type omission int

const (
	otherSizes omission = iota
	companionPictures
	animations
	cutEnds
	embeddedPictures
	otherFormats
	unreadableFiles
	hiddenFiles
	subfolders
)

var omissionTexts = [...]string{
	otherSizes:        "the pictures of other sizes in %s, as a .jpg file may end with previews; name a stream .mjpeg",
	companionPictures: "the previews and maps that come with the photographs in %s",
	animations:        "all but the first picture of the animation in %s; pipe it through " + content.ConvertVideo,
	cutEnds:           "the end of %s, which is cut short",
	embeddedPictures:  "the JPEG pictures inside %s; name a stream .mjpeg",
	otherFormats:      "%s: only JPEG, PNG, Y4M and Motion-JPEG in Matroska are read",
	unreadableFiles:   "%s, which cannot be read",
	hiddenFiles:       "the hidden %s",
	subfolders:        "the folder %s: only the top level is read",
}

// omissions gathers what is left out, so that a large folder needs few notes.
type omissions [len(omissionTexts)]struct {
	first, latest string
	others        int
}

func (o *omissions) add(reason omission, name string) {
	switch files := &o[reason]; {
	case files.first == "":
		files.first, files.latest = name, name
	case name != files.latest:
		files.latest = name
		files.others++
	}
}

func (o *omissions) tell(note func(format string, args ...any)) {
	for reason, files := range o {
		if files.others > 0 {
			files.first += fmt.Sprintf(" and %d more", files.others)
		}
		if files.first != "" {
			note("left out "+omissionTexts[reason], files.first)
		}
	}
}

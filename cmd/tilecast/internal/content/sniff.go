package content

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/gabriel-vasile/mimetype"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/matroska"
	"github.com/tilecast/tilecast/internal/marker"
)

// PNGSignature opens every PNG file.
const PNGSignature = "\x89PNG\r\n\x1A\n"

var signatures = []struct {
	kind     Kind
	what     string
	prefixes []string
}{
	{JPEG, "a JPEG file", []string{"\xFF\xD8\xFF"}},
	{PNG, "a PNG picture", []string{PNGSignature}},
	{Y4M, "Y4M video", []string{"YUV4MPEG2"}},
	{Capture, "a capture", []string{"\xD4\xC3\xB2\xA1", "\xA1\xB2\xC3\xD4", "\x4D\x3C\xB2\xA1", "\xA1\xB2\x3C\x4D", "\n\r\r\n"}},
}

const (
	// typeBytes is enough for mimetype to know a format.
	typeBytes = 4 << 10
	// foreignBytes is how much of another format is searched for Motion-JPEG.
	foreignBytes = 4 << 20
)

var (
	// An SDP file is known by its version or media line.
	sdpLine = regexp.MustCompile(`(?i)(^|[\r\n])\s*(v\s*=\s*0\s|m\s*=\s*(video|audio)\s)`)
	// The name in AVI and Matroska, and the data of MP4, whose name may come last.
	jpegCodec = []string{"MJPG", "V_MJPEG", "mdat\xFF\xD8\xFF"}
)

// A sniffer looks at a file's head as it grows.
type sniffer struct {
	searched int // bytes
	openings int // of JPEG files, in those
	// midFrame says that the first opening follows the end of a file. The head is
	// then the rest of that, whatever format its bytes happen to look like.
	midFrame bool
}

// sniff reports whether head is enough to tell. It is if no more will come.
func (s *sniffer) sniff(head []byte, noMore bool) (kind Kind, what string, known bool) {
	for _, signature := range signatures {
		for _, prefix := range signature.prefixes {
			if bytes.HasPrefix(head, []byte(prefix)) {
				return signature.kind, signature.what, true
			}
		}
	}
	s.countOpenings(head)
	start := head[:min(len(head), typeBytes)]
	kind, what = classify(start)
	switch {
	case s.midFrame:
		return WrappedJPEG, "Motion-JPEG", true
	case kind == OtherVideo && (s.openings > 2 || containsAny(head[:min(len(head), foreignBytes)], jpegCodec)):
		if bytes.HasPrefix(head, []byte(matroska.Magic)) {
			return Matroska, "Motion-JPEG in Matroska", true
		}
		return JPEGVideo, "Motion-JPEG in " + what, true
	case kind == OtherVideo:
		return kind, what, noMore || len(head) >= foreignBytes
	case kind == OtherPicture || kind == Other:
		return kind, what, noMore || len(head) >= foreignBytes || s.openings > 0
	case s.openings > 0:
		return WrappedJPEG, "Motion-JPEG", true
	case noMore && sdpLine.MatchString(DecodeText(start)):
		return SDP, "a session description", true
	}
	return kind, what, noMore
}

// DecodeText returns the text in data, which is UTF-8 unless a byte-order mark says UTF-16.
func DecodeText(data []byte) string {
	text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), data) // what is invalid is replaced, not refused
	return string(text)
}

func containsAny(data []byte, texts []string) bool {
	for _, text := range texts {
		if bytes.Contains(data, []byte(text)) {
			return true
		}
	}
	return false
}

// countOpenings finds SOI markers that a segment and another marker follow,
// which other formats show by chance only once in many gigabytes.
func (s *sniffer) countOpenings(head []byte) {
	opening := []byte{0xFF, marker.SOI, 0xFF}
	for {
		i := bytes.Index(head[s.searched:], opening)
		if i < 0 {
			s.searched = max(s.searched, len(head)-len(opening))
			return
		}
		s.searched += i
		segment := head[s.searched+2:]
		if len(segment) < 4 || len(segment) <= marker.SegmentLength(segment)+1 {
			return // until more has come
		}
		if next := segment[marker.SegmentLength(segment):]; segment[1] >= marker.SOF0 && next[0] == 0xFF && next[1] >= marker.SOF0 {
			s.midFrame = s.midFrame || s.openings == 0 && endsWithEOI(head[:s.searched])
			s.openings++
		}
		s.searched += len(opening)
	}
}

// endsWithEOI looks back over padding and part headers.
func endsWithEOI(data []byte) bool {
	for len(data) > 0 && data[len(data)-1] < 0x80 {
		data = data[:len(data)-1]
	}
	return bytes.HasSuffix(data, []byte{0xFF, marker.EOI})
}

// classify names a format that is not ours.
func classify(start []byte) (Kind, string) {
	const tsPacket = 188
	if len(start) == 0 {
		return Empty, "empty"
	}
	if bytes.HasPrefix(start, []byte{0, 0, 0, 1}) {
		return OtherVideo, "H.264 or H.265 video"
	}
	if len(start) > 3*tsPacket && string([]byte{start[0], start[tsPacket], start[2*tsPacket], start[3*tsPacket]}) == "GGGG" {
		return OtherVideo, "an MPEG transport stream"
	}
	found := mimetype.Detect(start)
	name, _, _ := strings.Cut(found.String(), ";")
	format := strings.ToUpper(strings.TrimPrefix(found.Extension(), "."))
	for parent := found; parent != nil; parent = parent.Parent() {
		if parent.Is("text/plain") {
			if found.Is("text/html") {
				return Text, "an HTML page"
			}
			if bytes.LastIndexByte(start, 0xFF) > 1 { // but for a byte order mark, no text has it
				return Unknown, "of no known format"
			}
			return Text, "text"
		}
	}
	switch group, _, _ := strings.Cut(name, "/"); {
	case found.Parent() == nil:
		return Unknown, "of no known format"
	case group == "image":
		return OtherPicture, "a picture in " + format + " format"
	case group == "video":
		return OtherVideo, "a video file in " + format + " format"
	}
	return Other, "a file of type " + name
}

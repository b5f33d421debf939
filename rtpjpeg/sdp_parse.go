package rtpjpeg

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxSDPBytes = 1 << 20

// ParseSDP returns the first JPEG stream in a session description, from a file
// or from an RTSP server. It takes the text as people save it: with any line
// ending, letter case and spacing, in UTF-8 or with a byte-order mark. If there
// is no JPEG stream, the error matches ErrUnsupported and lists what there is.
//
// A broken line is an error only where the stream may depend on it: an address
// or a size that no other line gives. An RTSP server's description, known by
// a=control or by port 0, needs neither.
func ParseSDP(text []byte) (Description, error) {
	if len(text) > maxSDPBytes {
		return Description{}, errorf(ErrTooLarge, "SDP: %d bytes, where the limit is 1 MiB", len(text))
	}
	text, _, err := transform.Bytes(textunicode.BOMOverride(transform.Nop), text)
	if err != nil {
		return Description{}, errorf(ErrMalformed, "SDP: %v", err)
	}
	sections := splitSDP(string(text))
	session, media := sections[0], sections[1:]
	if len(media) == 0 {
		return Description{}, errorf(ErrMalformed, "SDP: no media (m=) line; the text must be UTF-8, or begin with a byte-order mark")
	}
	var others []string
	var firstErr error
	for _, section := range media {
		words := strings.Fields(section[0].value) // kind, port, protocol, formats
		if len(words) < 4 {
			others = append(others, section[0].value)
			continue
		}
		encodings := section.encodings()
		for _, format := range words[3:] {
			if !slices.Contains(jpegNames, encodings[format]) {
				continue
			}
			d, err := describeStream(session, section, words[1], format)
			if err == nil {
				return d, nil
			}
			firstErr = cmp.Or(firstErr, err)
			break
		}
		others = append(others, words[0]+" "+cmp.Or(encodings[words[3]], words[3]))
	}
	if firstErr != nil {
		return Description{}, firstErr
	}
	return Description{}, errorf(ErrUnsupported, "SDP: no JPEG stream among %.40q", others[:min(len(others), 8)])
}

// jpegNames are the registered encoding name, and those that cameras make up.
var jpegNames = []string{"JPEG", "MJPEG", "MJPG"}

// An sdpLine is "m=value", "c=value" or "a=name:value".
type sdpLine struct{ name, value string }

// An sdpSection is the session's own lines, or a media line and those under it.
type sdpSection []sdpLine

func splitSDP(text string) []sdpSection {
	sections := []sdpSection{nil}
	endsLine := func(r rune) bool { return r == '\r' || r == '\n' || r == 0 || r == 0x1A }
	for line := range strings.FieldsFuncSeq(text, endsLine) {
		kind, value, _ := strings.Cut(line, "=")
		name := strings.ToLower(strings.TrimSpace(kind))
		switch name {
		case "m":
			sections = append(sections, nil)
		case "a":
			name, value, _ = strings.Cut(value, ":")
			name = "a=" + strings.ToLower(strings.TrimSpace(name))
		case "c":
		default:
			continue
		}
		last := &sections[len(sections)-1]
		*last = append(*last, sdpLine{name, strings.TrimSpace(value)})
	}
	return sections
}

// encodings returns the upper-case encoding names by payload type.
func (s sdpSection) encodings() map[string]string {
	names := map[string]string{strconv.Itoa(PayloadType): "JPEG"}
	for _, line := range s {
		if words := sdpWords(line.value, "/"); line.name == "a=rtpmap" && len(words) > 1 {
			names[words[0]] = strings.ToUpper(words[1])
		}
	}
	return names
}

func (s sdpSection) has(name string) bool {
	return slices.ContainsFunc(s, func(line sdpLine) bool { return line.name == name })
}

func describeStream(session, media sdpSection, port, format string) (Description, error) {
	var d Description
	port, _, _ = strings.Cut(port, "/") // a number of ports may follow
	hasPort := parseNumbers([]string{port}, &d.Port)
	fromRTSP := hasPort && d.Port == 0 || session.has("a=control") || media.has("a=control")
	var payloadType int
	if !parseNumbers([]string{format}, &payloadType) || payloadType > maxPayloadType || !hasPort && !fromRTSP {
		return Description{}, errorf(ErrMalformed, "SDP: cannot read the port and payload type in m=%.80q", media[0].value)
	}
	d.PayloadType = uint8(payloadType)
	if fromRTSP && d.Port > maxPort {
		d.Port = 0
	}
	if err := d.check(); err != nil {
		return Description{}, err
	}
	var addressErr, sizeErr error
	for _, section := range []sdpSection{session, media} { // the media's lines win
		connected := false
		for _, line := range section {
			if line.name == "c" && connected {
				continue // a later layer's; the port goes with the first (RFC 8866 section 5.14)
			}
			connected = connected || line.name == "c"
			switch changed, err := d.with(line, format); {
			case err == nil:
				d = changed
			case line.name == "c":
				addressErr = err
			default:
				sizeErr = err
			}
		}
	}
	switch {
	case !fromRTSP && addressErr != nil && d.Address == "":
		return Description{}, addressErr
	case !fromRTSP && sizeErr != nil && d.Width == 0:
		return Description{}, sizeErr
	}
	return d, nil
}

// with returns d as one line changes it.
func (d Description) with(line sdpLine, format string) (Description, error) {
	if form := d.apply(line, format); form != "" {
		return d, errorf(ErrMalformed, "SDP: %s has the value %.80q, not %s", line.name, line.value, form)
	}
	return d, d.check()
}

// apply reads one line into d. If it cannot, it returns the form that the
// line's value should have.
func (d *Description) apply(line sdpLine, format string) (form string) {
	switch line.name {
	case "c":
		words := sdpWords(line.value, "/")
		if len(words) < 3 {
			break // it names no address
		}
		d.Address, d.TTL = strings.Trim(words[2], "[]"), 0
		if len(words) > 3 && strings.EqualFold(words[1], "IP4") && !parseNumbers(words[3:4], &d.TTL) {
			return "IN IP4 ADDRESS/TTL"
		}
	case "a=x-dimensions":
		if !d.applySize(sdpWords(line.value, ",xX")) {
			return "WIDTH,HEIGHT"
		}
	case "a=framesize":
		words := sdpWords(line.value, "-,xX")
		if len(words) == 3 {
			if words[0] != format {
				break
			}
			words = words[1:]
		}
		if !d.applySize(words) {
			return "TYPE WIDTH-HEIGHT"
		}
	case "a=fmtp":
		if words := sdpWords(strings.ToLower(line.value), ";="); len(words) > 0 && words[0] == format {
			name, version, _ := strings.Cut(changesParameter, "=")
			at := slices.Index(words, name)
			d.Changes = at > 0 && at+1 < len(words) && words[at+1] == version
		}
	case "a=framerate", "a=x-framerate":
		// The rate is only advice, so one that makes no sense is left out.
		rate, err := strconv.ParseFloat(strings.Replace(line.value, ",", ".", 1), 64)
		if err == nil && rate > 0 && rate <= maxFrameRate {
			d.FrameRate = rate
		}
	}
	return ""
}

// applySize takes a width and a height. 0 by 0 says nothing.
func (d *Description) applySize(words []string) bool {
	var width, height int
	ok := parseNumbers(words, &width, &height)
	if ok && (width != 0 || height != 0) {
		d.Width, d.Height = width, height
	}
	return ok
}

// sdpWords splits a value at white space and at the given separators.
func sdpWords(value, separators string) []string {
	return strings.FieldsFunc(value, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(separators, r) })
}

// parseNumbers reads exactly one decimal number into each of dst.
func parseNumbers(words []string, dst ...*int) bool {
	if len(words) != len(dst) {
		return false
	}
	for i, word := range words {
		n, err := strconv.ParseUint(word, 10, 31)
		if err != nil {
			return false
		}
		*dst[i] = int(n)
	}
	return true
}

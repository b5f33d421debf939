package main

import (
	"net"
	"regexp"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func TestMessagesNameFlagsNotOptions(t *testing.T) {
	file, wide := clip(t, 96, 64, 1)[0], clip(t, 2560, 32, 1)[0]
	luma, chroma := jfif.QualityTables(75)
	h := jfif.NewHeader(60000, 60000, jfif.Sampling444, &luma, &chroma)
	huge := append(h.Append(nil), "\x00\xFF\xD9"...)
	sent := func(s wiretest.Sender, file []byte) []*rtp.Packet { return s.Send(t, file).Packets }

	sizeless, wrapped := captureOf(t, sent(wiretest.Sender{NoSize: true}, file)), captureOf(t, sent(wiretest.Sender{}, wide))
	damaged := captureOf(t, wiretest.Without(packetize(rtpjpeg.PacketizerOptions{MTU: 200}, [][]byte{file})[0], 2))
	loneField := captureOf(t, sent(wiretest.Sender{Specific: 1}, file))
	// The second frame's drop replaces the first's, which stays the last refusal.
	twoFaults := wiretest.Sender{WholeFile: true, Q: 75}
	tooLarge := twoFaults.Send(t, huge).Packets
	twoFaults.WholeFile, twoFaults.NoSize, twoFaults.Size = false, true, 200
	overtaken := captureOf(t, tooLarge, wiretest.Without(twoFaults.Send(t, file).Packets, 2))
	small, large, out := tempFile(t, "small.jpg", file), tempFile(t, "huge.jpg", huge), tempPath(t, "out.pcap")

	option := regexp.MustCompile(`Width|Height|CompleteOnly|Reencode|MaxPixels`)
	for _, c := range []struct {
		args []string
		says string
	}{
		{[]string{"inspect", sizeless}, "set the real size (-size WxH)\n"},
		{[]string{"inspect", wrapped}, "set the real size (-size WxH)\n"},
		{[]string{"recv", "-complete", damaged}, "was lost (-complete)"},
		{[]string{"recv", "-complete", loneField}, "no partner (-complete)"},
		{[]string{"recv", captureOf(t, tooLarge)}, "has more than 67108864 pixels\n"},
		{[]string{"inspect", overtaken}, "has more than 67108864 pixels\n"},
		{[]string{"send", "-overwrite", "-quality", "50", small, out}, "because of -quality\n"},
		{[]string{"send", "-overwrite", large, out}, "over the limit of 67108864 pixels\n"},
		{[]string{"inspect", large}, "over the limit of 67108864 pixels\n"},
	} {
		j := start(t, nil, c.args...)
		j.status()
		text := j.stdout.String() + j.stderr.String()
		wantPhrases(t, text, c.says)
		if option.MatchString(text) {
			t.Errorf("%s names a library option:\n%s", c.args[0], text)
		}
	}
}

// The cameras take the connection and then say nothing, or nothing after their header.
func TestATimeOutSaysWhatDidNotCome(t *testing.T) {
	mute := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { mute.Close() })
	cameras := map[string]string{burstCamera(t): "no (answer|video) for 100ms\n"}
	for _, scheme := range []string{"http", "https", "rtsp", "rtsps"} {
		cameras[scheme+"://"+mute.Addr().String()] = "no answer for 100ms\n"
	}
	jobs := map[*job]string{}
	for address, want := range cameras {
		for _, command := range []string{"recv %s", "serve -http :0 %s", "send %s " + tempPath(t, "a.pcap")} {
			jobs[start(t, nil, words(command+" -timeout 100ms", address)...)] = want
		}
	}
	for j, want := range jobs {
		said := j.ends(exitFailure).stderr.String()
		if !regexp.MustCompile(want).MatchString(said) || strings.Contains(said, "context") {
			t.Errorf("want %q, and no word of Go's contexts, in:\n%s", want, said)
		}
	}
}

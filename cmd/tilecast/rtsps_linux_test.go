package main

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"net/http/httptest"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/format"

	"github.com/tilecast/tilecast/rtpjpeg"
)

// newSecureCamera returns a camera behind TLS, its URL, and its certificate as PEM.
func newSecureCamera(t *testing.T) (c *rtspCamera, url string, certificate []byte) {
	lender := httptest.NewTLSServer(nil) // has a self-signed certificate for 127.0.0.1
	lender.Close()
	c = newCameraWithTLS(t, &format.MJPEG{}, "", &tls.Config{Certificates: lender.TLS.Certificates})
	certificate = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})
	return c, "rtsps://" + cameraLogin + c.address + "/live", certificate
}

// A process reads its trusted certificates once, so recv needs one of its own.
func TestRTSPS(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 2)
	for _, transport := range []string{"udp", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			c, url, certificate := newSecureCamera(t)
			cmd, stderr := process(t, "", words("recv -o - -frames 2 -wait 30s -transport %s %s", transport, url)...)
			var stdout bytes.Buffer
			cmd.Stdout, cmd.Env = &stdout, append(cmd.Env, "SSL_CERT_FILE="+tempFile(t, "camera.pem", certificate))
			launch(t, cmd)
			c.play(packetize(rtpjpeg.PacketizerOptions{}, frames)...)
			wantExit(t, cmd, stderr, 0)
			wantPixels(t, split(stdout.Bytes()), frames)
		})
	}
}

func TestRTSPSNeedsAnUnknownCertificatePinned(t *testing.T) {
	long(t)
	c, url, _ := newSecureCamera(t)
	refused := start(t, nil, "recv", "-wait", "30s", url).ends(exitFailure, "certificate")
	wantNoCredentials(t, refused)
	pinned := start(t, nil, words("recv -o - -frames 2 -wait 30s -transport tcp -fingerprint %s %s", refused.stderr.await(t, `(\w{64}) \(-fingerprint\)`), url)...)
	frames := clip(t, 160, 120, 2)
	c.play(packetize(rtpjpeg.PacketizerOptions{}, frames)...)
	wantPixels(t, pinned.ends(0).frames(), frames)
}

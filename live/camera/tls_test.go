package camera

import (
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestAFingerprintAcceptsJustOneCertificate(t *testing.T) {
	for name, config := range map[string]*tls.Config{
		"modern":           {},
		"RSA key exchange": {MaxVersion: tls.VersionTLS12, CipherSuites: []uint16{tls.TLS_RSA_WITH_AES_128_GCM_SHA256}},
		"TLS 1.0":          {MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS10, CipherSuites: []uint16{tls.TLS_RSA_WITH_AES_256_CBC_SHA}},
	} {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.Write(picture(int(requests.Add(1) - 1)))
			}))
			server.TLS, server.Config.ErrorLog = config, log.New(io.Discard, "", 0)
			server.StartTLS()
			defer server.Close()
			hash := sha256.Sum256(server.Certificate().Raw)
			right := fmt.Sprintf("%x", hash)
			for _, address := range []string{server.URL, strings.Replace(server.URL, "https", "rtsps", 1)} {
				watch(t, address, Options{}).wantFailure("pin the certificate's fingerprint, " + right + " (Fingerprint)")
				watch(t, address, Options{Fingerprint: strings.Repeat("0", 64)}).wantFailure("not the pinned one: its fingerprint is " + right)
			}
			if requests.Load() > 0 {
				t.Error("a server that was refused got a request")
			}
			asOpenSSL := strings.ReplaceAll(fmt.Sprintf("% X", hash), " ", ":")
			watch(t, server.URL, Options{Fingerprint: asOpenSSL}).wantPictures(2) // the second resumes the session
		})
	}
}

func TestAFingerprintMustBeAbleToHold(t *testing.T) {
	whole := strings.Repeat("ab", 32)
	for address, fingerprint := range map[string]string{"https://cam": whole[:40], "rtsps://cam": "x" + whole[1:], "http://cam": whole, "/dev/video0": whole} {
		if _, err := New(address, Options{Fingerprint: fingerprint}); err == nil || !strings.Contains(err.Error(), "fingerprint") {
			t.Errorf("%s with %s: %v", address, fingerprint, err)
		}
	}
}

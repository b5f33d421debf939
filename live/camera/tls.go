package camera

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/tilecast/tilecast/jfif"
)

// prepareTLS replaces Options.TLS with the configuration to use.
func (c *Camera) prepareTLS() error {
	o := &c.options
	o.TLS = cmp.Or(o.TLS.Clone(), new(tls.Config))
	if o.TLS.ClientSessionCache == nil { // each snapshot takes a connection
		o.TLS.ClientSessionCache = tls.NewLRUClientSessionCache(maxRedirects)
	}
	if o.Fingerprint == "" {
		return nil
	}
	if c.url == nil || !usesTLS(c.url) {
		return errors.New("a fingerprint protects only an address with https:// or rtsps://")
	}
	fingerprint, err := parseFingerprint(o.Fingerprint)
	o.TLS = pinned(o.TLS, fingerprint)
	return err
}

// fingerprintOf returns a certificate's SHA-256 hash, in hexadecimal.
func fingerprintOf(certificate *x509.Certificate) string {
	return fmt.Sprintf("%x", sha256.Sum256(certificate.Raw))
}

// parseFingerprint also takes the capitals, colons and spaces that openssl and browsers show.
func parseFingerprint(text string) (string, error) {
	hash, err := hex.DecodeString(strings.NewReplacer(":", "", " ", "").Replace(text))
	if err != nil || len(hash) != sha256.Size {
		return "", errors.New("a fingerprint is the certificate's SHA-256 hash: 64 hexadecimal digits")
	}
	return hex.EncodeToString(hash), nil
}

// A pinError refuses a certificate, and holds its fingerprint.
type pinError string

func (e pinError) Error() string {
	return "the camera's certificate is not the pinned one: its fingerprint is " + string(e)
}

// pinned returns a configuration that accepts one certificate, whatever its
// names, dates and issuer. As that settles who answers, it also offers the old
// versions and the RSA key exchange that are all that many cameras have.
func pinned(base *tls.Config, fingerprint string) *tls.Config {
	config := base.Clone()
	config.InsecureSkipVerify = true
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if got := fingerprintOf(state.PeerCertificates[0]); got != fingerprint {
			return pinError(got)
		}
		if base.VerifyConnection != nil {
			return base.VerifyConnection(state)
		}
		return nil
	}
	config.MinVersion = cmp.Or(config.MinVersion, tls.VersionTLS10)
	if config.CipherSuites == nil {
		for _, suite := range append(tls.CipherSuites(), tls.InsecureCipherSuites()...) {
			if !suite.Insecure || strings.HasPrefix(suite.Name, "TLS_RSA_WITH_AES_") {
				config.CipherSuites = append(config.CipherSuites, suite.ID)
			}
		}
	}
	return config
}

// dialTLS names the way out if the handshake fails for want of a fingerprint.
func (c *Camera) dialTLS(ctx context.Context, target *url.URL) (net.Conn, error) {
	conn, err := (&tls.Dialer{Config: c.options.TLS}).DialContext(ctx, "tcp", addressOf(target))
	var (
		untrusted *tls.CertificateVerificationError
		network   *net.OpError
		offered   pinError
	)
	switch {
	case err == nil || c.options.Fingerprint != "" || errors.As(err, &network) && network.Op == "dial":
		return conn, err
	case errors.As(err, &untrusted):
		return nil, pinAdvice(fmt.Errorf("%w; if it is the camera's own", err), fingerprintOf(untrusted.UnverifiedCertificates[0]))
	}
	// No certificate has an empty fingerprint, so this handshake ends as soon as it has seen one.
	_, probe := (&tls.Dialer{Config: pinned(c.options.TLS, "")}).DialContext(ctx, "tcp", addressOf(target))
	if errors.As(probe, &offered) {
		return nil, pinAdvice(fmt.Errorf("%v; if the camera has only older TLS", err), string(offered))
	}
	return nil, err
}

func pinAdvice(condition error, fingerprint string) error {
	return &jfif.OptionError{Err: fmt.Errorf("%w, pin the certificate's fingerprint, %s", condition, fingerprint), Option: "Fingerprint"}
}

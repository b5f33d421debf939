// Package soak holds no code, only the test that runs many lossy streams over
// loopback UDP. "make soak" runs it for five minutes.
package soak

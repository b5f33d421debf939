// Package imageformat registers "jpeg" with package image before image/jpeg can.
//
// [image.Decode] uses the first format that was registered for a file's first
// bytes. Go initializes, of all packages whose imports are done, the one whose
// path sorts first (the specification, "Program initialization"). This one
// imports nothing that image/jpeg does not, and its path sorts before that
// package's, so it always goes first. It must not import codec, which imports
// image/jpeg.
package imageformat

import (
	"bufio"
	"image"
	"io"
)

// Package register replaces these. A library that decodes a picture while it is
// initialized may come before that, and gets the format that it imports itself.
var (
	Decode = func(r io.Reader) (image.Image, error) {
		img, _, err := image.Decode(unmatched{bufio.NewReader(r)})
		return img, err
	}
	DecodeConfig = func(r io.Reader) (image.Config, error) {
		config, _, err := image.DecodeConfig(unmatched{bufio.NewReader(r)})
		return config, err
	}
)

// magic is a byte longer than image/jpeg's, which lets unmatched tell them apart.
const magic = "\xFF\xD8?"

func init() {
	image.RegisterFormat("jpeg", magic,
		func(r io.Reader) (image.Image, error) { return Decode(r) },
		func(r io.Reader) (image.Config, error) { return DecodeConfig(r) })
}

// An unmatched reader makes package image pass over this format.
type unmatched struct{ *bufio.Reader }

func (r unmatched) Peek(n int) ([]byte, error) {
	if n == len(magic) {
		return nil, image.ErrFormat
	}
	return r.Reader.Peek(n)
}

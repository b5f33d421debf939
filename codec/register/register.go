// Package register makes [image.Decode] and [image.DecodeConfig] read JPEG files
// with [codec.Decode] and [codec.DecodeConfig], whether or not the program also
// imports image/jpeg:
//
//	import _ "github.com/tilecast/tilecast/codec/register"
//
// The format's name stays "jpeg". This holds for every library in the program,
// so the import belongs in package main.
package register

import (
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/codec/internal/imageformat"
)

func init() { imageformat.Decode, imageformat.DecodeConfig = codec.Decode, codec.DecodeConfig }

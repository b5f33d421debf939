package main

import (
	"bytes"
	"encoding/gob"
	"image"
	"os"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
)

// An input is one frame in each form that a job starts from. The host makes
// them all, as everything that the guest does is slow.
type input struct {
	File   []byte
	Planes image.YCbCr
	RGBA   image.RGBA
}

func writeInput(path, jpeg string, part image.Point) (err error) {
	var in input
	if in.File, err = os.ReadFile(jpeg); err != nil {
		return err
	}
	d, err := codec.NewDecoder(codec.DecoderOptions{})
	if err != nil {
		return err
	}
	defer d.Close()
	if part != (image.Point{}) {
		if in.File, err = crop(d, in.File, part); err != nil {
			return err
		}
	}
	if err := d.DecodeYCbCr(&in.Planes, in.File); err != nil {
		return err
	}
	if err := d.DecodeRGBA(&in.RGBA, in.File); err != nil {
		return err
	}
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(&in); err != nil {
		return err
	}
	return os.WriteFile(path, data.Bytes(), 0o600)
}

func readInput(path string) (*input, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	in := new(input)
	return in, gob.NewDecoder(f).Decode(in)
}

// crop cuts at whole MCUs and keeps the tables, so the coefficients hardly change.
func crop(d *codec.Decoder, file []byte, size image.Point) ([]byte, error) {
	var whole image.YCbCr
	if err := d.DecodeYCbCr(&whole, file); err != nil {
		return nil, err
	}
	e, err := encoderLike(file, "")
	if err != nil {
		return nil, err
	}
	defer e.Close()
	corner := whole.Rect.Size().Sub(size).Div(32).Mul(16)
	return e.Append(nil, whole.SubImage(image.Rectangle{corner, corner.Add(size)}))
}

// encoderLike returns an encoder with a file's sampling, tables and restart interval.
func encoderLike(file []byte, b codec.Backend) (*codec.Encoder, error) {
	var h jfif.Header
	if _, err := h.Parse(file); err != nil {
		return nil, err
	}
	return codec.NewEncoder(codec.EncoderOptions{
		Backend: b, Threads: 1, Sampling: h.Sampling(), RestartInterval: h.RestartInterval,
		LumaTable: &h.Quant[h.Components[0].Quant], ChromaTable: &h.Quant[h.Components[1].Quant],
	})
}

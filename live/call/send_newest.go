package call

import (
	"image"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A frame is an image, or else a JPEG file.
type frame struct {
	image  image.Image
	isFile bool
	file   []byte
}

// A keptFrame is a copy of a frame, in memory that the next one reuses.
type keptFrame struct {
	frame
	valid  bool
	planes [3][]byte
	rgba   image.RGBA // for an image of a type that the encoder would convert anyway
}

func (k *keptFrame) keep(f frame) {
	k.frame, k.valid = frame{isFile: f.isFile}, f.isFile || pixels.CheckImage(f.image) == nil
	if f.isFile {
		k.file = k.copyPlane(0, f.file)
	} else if k.valid {
		k.image = k.copyImage(f.image)
	}
}

func (k *keptFrame) copyPlane(i int, plane []byte) []byte {
	k.planes[i] = append(k.planes[i][:0], plane...)
	return k.planes[i]
}

func (k *keptFrame) copyImage(img image.Image) image.Image {
	switch img := img.(type) {
	case *image.YCbCr:
		c := *img
		c.Y, c.Cb, c.Cr = k.copyPlane(0, c.Y), k.copyPlane(1, c.Cb), k.copyPlane(2, c.Cr)
		return &c
	case *codec.NV12:
		c := *img
		c.Y, c.CbCr = k.copyPlane(0, c.Y), k.copyPlane(1, c.CbCr)
		return &c
	case *codec.YUYV:
		c := *img
		c.Pix = k.copyPlane(0, c.Pix)
		return &c
	case *codec.Packed:
		c := *img
		c.Pix = k.copyPlane(0, c.Pix)
		return &c
	case *image.RGBA:
		c := *img
		c.Pix = k.copyPlane(0, c.Pix)
		return &c
	case *image.NRGBA:
		c := *img
		c.Pix = k.copyPlane(0, c.Pix)
		return &c
	case *image.Gray:
		c := *img
		c.Pix = k.copyPlane(0, c.Pix)
		return &c
	}
	pixels.ToRGBA(&k.rgba, img)
	return &k.rgba
}

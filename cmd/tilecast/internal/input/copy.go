package input

import "image"

// Copy makes f a copy of src that outlasts the next frame, in the memory that f has.
func (f *Frame) Copy(src Frame) {
	old := *f
	*f = src
	f.JPEG = append(old.JPEG[:0], src.JPEG...)
	switch img := src.Image.(type) { // a reader reuses no other kind
	case *image.YCbCr:
		if img != nil {
			var spare image.YCbCr
			if own, ok := old.Image.(*image.YCbCr); ok {
				spare = *own
			}
			clone := *img
			clone.Y, clone.Cb, clone.Cr = append(spare.Y[:0], img.Y...), append(spare.Cb[:0], img.Cb...), append(spare.Cr[:0], img.Cr...)
			f.Image = &clone
		}
	case *image.Gray:
		if img != nil {
			f.Image = &image.Gray{Pix: append([]byte(nil), img.Pix...), Stride: img.Stride, Rect: img.Rect}
		}
	}
}

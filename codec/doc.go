// Package codec decodes, resizes, turns and encodes JPEG files, on the fastest
// backend that can do the job: tilecast's SIMD codec, libjpeg-turbo, or a hardware
// codec. The first two give the same pixels and write the same bytes.
//
// # Photographs
//
//   - [Decoder.DecodeView] gives a crop of the upright picture at an exact size.
//   - [ReadMetadata] and [Encoder.SetMetadata] carry EXIF, ICC and XMP over.
//   - [Encoder.Append] writes a file; [EncoderOptions] has Compact, OptimizeHuffman
//     and Progressive for small ones.
//   - [Recoder.AppendTransformed] turns and crops a file without loss.
//   - [Decode], [DecodeConfig] and [Encode] stand in for those of image/jpeg, and
//     are safe for concurrent use. Package register puts the first two behind
//     [image.Decode] and [image.DecodeConfig].
//
// # Video
//
// A [Decoder] gives planes, packed pixels, I420 or NV12, and an [Encoder] takes
// them. [Decoder.DecodeSpans] paints the parts of a frame that have arrived.
//
// # Reuse
//
// Keep a Decoder, Encoder or Recoder and reuse its destination: then a picture
// allocates nothing. Each serves one goroutine at a time. Close releases its
// goroutines, C memory and devices; failing that, the garbage collector does.
package codec

// Package codec decodes and encodes JPEG frames on the fastest backend that
// can do the job: tilecast's SIMD codec, libjpeg-turbo, or a hardware codec.
// The first two give the same pixels and write the same bytes.
//
// For video, keep a [Decoder] or an [Encoder] and reuse its destination: then
// a frame allocates nothing. Each serves one goroutine
// at a time. Close releases its goroutines, C memory and devices; failing that,
// the garbage collector does.
//
// For single pictures, [Decode], [DecodeConfig] and [Encode] stand in for those
// of image/jpeg, and are safe for concurrent use. Package register puts the
// first two behind [image.Decode] and [image.DecodeConfig].
package codec

// Package turbo binds the system's libjpeg-turbo, 2.1 or later, through its
// libjpeg API: it decodes any lossy 8-bit JPEG, encodes, and recodes without
// loss. Most programs want package codec, which builds on this one.
//
// A [Decoder], [Encoder] or [Recoder] keeps its C state from frame to frame,
// and serves one goroutine at a time. In steady state a frame takes one cgo
// call and no Go allocation, and libjpeg reads and writes the caller's memory
// directly. Close frees the C state; failing that, the garbage collector does.
// libjpeg's errors come back as Go errors of the kinds in package jfif, and
// nothing is printed.
//
// The library is loaded when the program starts; the build tag turbolink links
// it instead, as a static program needs. Without cgo, without its headers at build
// time or without the library, all still builds and starts: [Available] is false,
// and the constructors fail with the error of [Unavailable].
package turbo

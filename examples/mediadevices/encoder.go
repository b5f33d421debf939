package main

import (
	"sync"

	mediacodec "github.com/pion/mediadevices/pkg/codec"
	"github.com/pion/mediadevices/pkg/io/video"
	"github.com/pion/mediadevices/pkg/prop"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// jpegBuilder is a mediadevices codec.VideoEncoderBuilder for RTP/JPEG.
type jpegBuilder struct {
	quality int
}

func (jpegBuilder) RTPCodec() *mediacodec.RTPCodec {
	return &mediacodec.RTPCodec{
		RTPCodecParameters: webrtc.RTPCodecParameters{
			RTPCodecCapability: webrtc.RTPCodecCapability{MimeType: "video/JPEG", ClockRate: rtpjpeg.ClockRate},
			PayloadType:        rtp.PayloadTypeJPEG,
		},
		Payloader: &rtpjpeg.Payloader{}, // holds state, so each track gets its own
	}
}

func (b jpegBuilder) BuildVideoEncoder(source video.Reader, _ prop.Media) (mediacodec.ReadCloser, error) {
	encoder, err := codec.NewEncoder(codec.EncoderOptions{
		Quality:         b.quality,
		Range:           codec.RangeVideo, // mediadevices hands on the levels of a camera's raw frames
		Sampling:        jfif.Sampling420, // RTP carries it whatever the camera gives
		RestartInterval: 8,                // lets a receiver paint around lost packets
	})
	if err != nil {
		return nil, err
	}
	return &jpegEncoder{source: source, encoder: encoder}, nil
}

type jpegEncoder struct {
	source video.Reader

	mu      sync.Mutex // Close may come from another goroutine
	encoder *codec.Encoder
	file    []byte
}

// Read returns the next frame, which is valid until the next Read. That is
// long enough, because the Payloader copies it.
func (e *jpegEncoder) Read() (file []byte, release func(), err error) {
	nothing := func() {} // mediadevices may call release twice
	img, releaseImage, err := e.source.Read()
	if err != nil {
		return nil, nothing, err
	}
	defer releaseImage()

	e.mu.Lock()
	defer e.mu.Unlock()
	e.file, err = e.encoder.Append(e.file[:0], img)
	return e.file, nothing, err
}

func (e *jpegEncoder) Close() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.encoder.Close()
}

// Controller returns none: every frame is a key frame.
func (e *jpegEncoder) Controller() mediacodec.EncoderController { return nil }

//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"structs"
	"unsafe"
)

// This file restates the parts of linux/videodev2.h that are used. A test
// compares each item with the C name in its comment or tag, on each
// architecture. On arm, times are the 32-bit ones that every kernel takes.

// An ioctl number holds the argument's direction and size.
const (
	vidiocQueryCap       = 2<<30 | unsafe.Sizeof(capability{})<<16 | 'V'<<8            // VIDIOC_QUERYCAP
	vidiocEnumFormat     = 3<<30 | unsafe.Sizeof(formatEntry{})<<16 | 'V'<<8 | 2       // VIDIOC_ENUM_FMT
	vidiocGetFormat      = 3<<30 | unsafe.Sizeof(formatUnion{})<<16 | 'V'<<8 | 4       // VIDIOC_G_FMT
	vidiocSetFormat      = 3<<30 | unsafe.Sizeof(formatUnion{})<<16 | 'V'<<8 | 5       // VIDIOC_S_FMT
	vidiocRequestBuffers = 3<<30 | unsafe.Sizeof(bufferRequest{})<<16 | 'V'<<8 | 8     // VIDIOC_REQBUFS
	vidiocQueryBuffer    = 3<<30 | unsafe.Sizeof(bufferInfo{})<<16 | 'V'<<8 | 9        // VIDIOC_QUERYBUF
	vidiocQueueBuffer    = 3<<30 | unsafe.Sizeof(bufferInfo{})<<16 | 'V'<<8 | 15       // VIDIOC_QBUF
	vidiocDequeueBuffer  = 3<<30 | unsafe.Sizeof(bufferInfo{})<<16 | 'V'<<8 | 17       // VIDIOC_DQBUF
	vidiocStreamOn       = 1<<30 | unsafe.Sizeof(uint32(0))<<16 | 'V'<<8 | 18          // VIDIOC_STREAMON
	vidiocStreamOff      = 1<<30 | unsafe.Sizeof(uint32(0))<<16 | 'V'<<8 | 19          // VIDIOC_STREAMOFF
	vidiocSetParameters  = 3<<30 | unsafe.Sizeof(streamParameters{})<<16 | 'V'<<8 | 22 // VIDIOC_S_PARM
	vidiocSetControl     = 3<<30 | unsafe.Sizeof(control{})<<16 | 'V'<<8 | 28          // VIDIOC_S_CTRL
	vidiocQueryControl   = 3<<30 | unsafe.Sizeof(controlRange{})<<16 | 'V'<<8 | 36     // VIDIOC_QUERYCTRL
	vidiocTryFormat      = 3<<30 | unsafe.Sizeof(formatUnion{})<<16 | 'V'<<8 | 64      // VIDIOC_TRY_FMT
	vidiocEnumSizes      = 3<<30 | unsafe.Sizeof(sizeRange{})<<16 | 'V'<<8 | 74        // VIDIOC_ENUM_FRAMESIZES
	vidiocEnumIntervals  = 3<<30 | unsafe.Sizeof(intervalRange{})<<16 | 'V'<<8 | 75    // VIDIOC_ENUM_FRAMEINTERVALS
	vidiocDequeueEvent   = 2<<30 | unsafe.Sizeof(event{})<<16 | 'V'<<8 | 89            // VIDIOC_DQEVENT
	vidiocSubscribe      = 1<<30 | unsafe.Sizeof(subscription{})<<16 | 'V'<<8 | 90     // VIDIOC_SUBSCRIBE_EVENT
	vidiocSetSelection   = 3<<30 | unsafe.Sizeof(selection{})<<16 | 'V'<<8 | 95        // VIDIOC_S_SELECTION
)

const (
	capCapture            = 0x00000001 // V4L2_CAP_VIDEO_CAPTURE
	capCaptureMultiplanar = 0x00001000 // V4L2_CAP_VIDEO_CAPTURE_MPLANE
	capM2MMultiplanar     = 0x00004000 // V4L2_CAP_VIDEO_M2M_MPLANE
	capM2M                = 0x00008000 // V4L2_CAP_VIDEO_M2M
	capStreaming          = 0x04000000 // V4L2_CAP_STREAMING
	capDeviceCaps         = 0x80000000 // V4L2_CAP_DEVICE_CAPS

	typeCapture            = 1  // V4L2_BUF_TYPE_VIDEO_CAPTURE
	typeOutput             = 2  // V4L2_BUF_TYPE_VIDEO_OUTPUT
	typeCaptureMultiplanar = 9  // V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
	typeOutputMultiplanar  = 10 // V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE

	fourccJPEG  = 0x4745504A // V4L2_PIX_FMT_JPEG
	fourccMJPEG = 0x47504A4D // V4L2_PIX_FMT_MJPEG

	maxPlanes         = 8          // VIDEO_MAX_PLANES
	memoryMapped      = 1          // V4L2_MEMORY_MMAP
	fieldNone         = 1          // V4L2_FIELD_NONE
	colorspace709     = 3          // V4L2_COLORSPACE_REC709
	colorspaceJPEG    = 7          // V4L2_COLORSPACE_JPEG
	encoding601       = 1          // V4L2_YCBCR_ENC_601
	encoding709       = 2          // V4L2_YCBCR_ENC_709
	fullRange         = 1          // V4L2_QUANTIZATION_FULL_RANGE
	extendedFormat    = 0xFEEDCAFE // V4L2_PIX_FMT_PRIV_MAGIC
	sizesDiscrete     = 1          // V4L2_FRMSIZE_TYPE_DISCRETE
	intervalsDiscrete = 1          // V4L2_FRMIVAL_TYPE_DISCRETE
	targetCrop        = 0          // V4L2_SEL_TGT_CROP

	bufferError     = 0x00000040 // V4L2_BUF_FLAG_ERROR
	bufferMonotonic = 0x00002000 // V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC
	bufferLast      = 0x00100000 // V4L2_BUF_FLAG_LAST

	eventSourceChange = 5 // V4L2_EVENT_SOURCE_CHANGE

	controlSubsampling = 0x009D0901 // V4L2_CID_JPEG_CHROMA_SUBSAMPLING
	controlRestart     = 0x009D0902 // V4L2_CID_JPEG_RESTART_INTERVAL
	controlQuality     = 0x009D0903 // V4L2_CID_JPEG_COMPRESSION_QUALITY
	controlDisabled    = 1          // V4L2_CTRL_FLAG_DISABLED

	subsampling444  = 0 // V4L2_JPEG_CHROMA_SUBSAMPLING_444
	subsampling422  = 1 // V4L2_JPEG_CHROMA_SUBSAMPLING_422
	subsampling420  = 2 // V4L2_JPEG_CHROMA_SUBSAMPLING_420
	subsamplingGray = 5 // V4L2_JPEG_CHROMA_SUBSAMPLING_GRAY
)

type capability struct {
	_          structs.HostLayout `c:"struct v4l2_capability"`
	driver     [16]byte           `c:"driver"`
	card       [32]byte           `c:"card"`
	_          [36]byte
	all        uint32 `c:"capabilities"`
	deviceCaps uint32 `c:"device_caps"`
	_          [3]uint32
}

type formatEntry struct {
	_      structs.HostLayout `c:"struct v4l2_fmtdesc"`
	index  uint32             `c:"index"`
	queue  uint32             `c:"type"`
	_      [36]byte
	fourcc uint32 `c:"pixelformat"`
	_      [4]uint32
}

type sizeRange struct {
	_         structs.HostLayout `c:"struct v4l2_frmsizeenum"`
	index     uint32             `c:"index"`
	fourcc    uint32             `c:"pixel_format"`
	kind      uint32             `c:"type"`
	minWidth  uint32             `c:"stepwise.min_width"`
	maxWidth  uint32             `c:"stepwise.max_width"`
	_         uint32
	minHeight uint32 `c:"stepwise.min_height"`
	maxHeight uint32 `c:"stepwise.max_height"`
	_         [3]uint32
}

// A fraction is a time in seconds.
type fraction [2]uint32

type intervalRange struct {
	_        structs.HostLayout `c:"struct v4l2_frmivalenum"`
	index    uint32             `c:"index"`
	fourcc   uint32             `c:"pixel_format"`
	width    uint32             `c:"width"`
	height   uint32             `c:"height"`
	kind     uint32             `c:"type"`
	shortest fraction           `c:"stepwise.min"` // or the discrete one
	_        [6]uint32
}

type streamParameters struct {
	_        structs.HostLayout `c:"struct v4l2_streamparm"`
	queue    uint32             `c:"type"`
	_        [2]uint32
	interval fraction `c:"parm.capture.timeperframe"`
	_        [184]byte
}

type formatUnion struct {
	_     structs.HostLayout `c:"struct v4l2_format"`
	queue uint32             `c:"type"`
	_     [0]uintptr         // one member of the union holds a pointer
	union [200]byte          `c:"fmt"`
}

func (f *formatUnion) single() *singleFormat { return (*singleFormat)(unsafe.Pointer(&f.union)) }
func (f *formatUnion) multi() *multiFormat   { return (*multiFormat)(unsafe.Pointer(&f.union)) }

type singleFormat struct {
	_            structs.HostLayout `c:"struct v4l2_pix_format"`
	width        uint32             `c:"width"`
	height       uint32             `c:"height"`
	fourcc       uint32             `c:"pixelformat"`
	field        uint32             `c:"field"`
	stride       uint32             `c:"bytesperline"`
	size         uint32             `c:"sizeimage"`
	colorspace   uint32             `c:"colorspace"`
	magic        uint32             `c:"priv"`
	_            uint32
	encoding     uint32 `c:"ycbcr_enc"`
	quantization uint32 `c:"quantization"`
	_            uint32
}

type planeFormat struct {
	size   uint32 `c:"sizeimage"`
	stride uint32 `c:"bytesperline"`
	_      [6]uint16
}

type multiFormat struct {
	_            structs.HostLayout     `c:"struct v4l2_pix_format_mplane"`
	width        uint32                 `c:"width"`
	height       uint32                 `c:"height"`
	fourcc       uint32                 `c:"pixelformat"`
	field        uint32                 `c:"field"`
	colorspace   uint32                 `c:"colorspace"`
	planes       [maxPlanes]planeFormat `c:"plane_fmt"`
	numPlanes    uint8                  `c:"num_planes"`
	_            uint8
	encoding     uint8 `c:"ycbcr_enc"`
	quantization uint8 `c:"quantization"`
	_            [8]uint8
}

type bufferRequest struct {
	_      structs.HostLayout `c:"struct v4l2_requestbuffers"`
	count  uint32             `c:"count"`
	queue  uint32             `c:"type"`
	memory uint32             `c:"memory"`
	_      [2]uint32
}

type planeInfo struct {
	_          structs.HostLayout `c:"struct v4l2_plane"`
	used       uint32             `c:"bytesused"`
	length     uint32             `c:"length"`
	location   uintptr            `c:"m"` // the offset to map, in its low 32 bits
	dataOffset uint32             `c:"data_offset"`
	_          [11]uint32
}

type bufferInfo struct {
	_        structs.HostLayout `c:"struct v4l2_buffer"`
	index    uint32             `c:"index"`
	queue    uint32             `c:"type"`
	used     uint32             `c:"bytesused"`
	flags    uint32             `c:"flags"`
	field    uint32             `c:"field"`
	time     [2]uintptr         `c:"timestamp"` // seconds and microseconds
	_        [5]uint32
	memory   uint32  `c:"memory"`
	location uintptr `c:"m"`      // as in planeInfo; multi-planar: the planes' address
	length   uint32  `c:"length"` // in bytes; multi-planar: in planes
	_        [2]uint32
}

type control struct {
	_     structs.HostLayout `c:"struct v4l2_control"`
	id    uint32             `c:"id"`
	value int32              `c:"value"`
}

type controlRange struct {
	_     structs.HostLayout `c:"struct v4l2_queryctrl"`
	id    uint32             `c:"id"`
	_     [36]byte
	min   int32 `c:"minimum"`
	max   int32 `c:"maximum"`
	_     [2]int32
	flags uint32 `c:"flags"`
	_     [2]uint32
}

type selection struct {
	_      structs.HostLayout `c:"struct v4l2_selection"`
	queue  uint32             `c:"type"`
	target uint32             `c:"target"`
	_      [3]uint32
	width  uint32 `c:"r.width"`
	height uint32 `c:"r.height"`
	_      [9]uint32
}

type subscription struct {
	_    structs.HostLayout `c:"struct v4l2_event_subscription"`
	kind uint32             `c:"type"`
	_    [7]uint32
}

type event struct {
	_    structs.HostLayout `c:"struct v4l2_event"`
	kind uint32             `c:"type"`
	_    [19]uint32
	_    [2]uintptr // the timestamp
	_    [10]uint32 // with the padding that C, but not Go, adds on arm
}

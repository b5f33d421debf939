package main

import (
	"errors"
	"fmt"
	"image"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit/scenes"
	"github.com/tilecast/tilecast/jfif"
)

// A video is what a camera without restart markers might see.
type video struct {
	name     string
	kind     videoKind
	sampling jfif.Sampling
	// pictures returns at most n. They are made as they are asked for.
	pictures func(n int) (count int, picture func(int) *image.YCbCr, err error)
}

// A videoKind is a group of videos with the same targets.
type videoKind struct {
	name                  string
	leastRight, mostWrong float64
	mostInAFrame          float64 // wrong tiles
	hard                  bool    // a frame may be declined whole, and PSNR far below the limit
}

var (
	realClips = videoKind{"clips", 0.93, 0.005, 0.1, false}
	pans      = videoKind{"pans", 0.85, 0.005, 0.1, true}
	pages     = videoKind{"pages", 0.80, 0.01, 0.1, true}
	hardKinds = videoKind{"hard kinds", 0.80, 0.01, 0.1, true}
)

// files encodes up to n frames at quality 75.
func (v video) files(n int) (frames []*frame, err error) {
	count, picture, err := v.pictures(n)
	if err != nil {
		return nil, err
	}
	e, err := codec.NewEncoder(codec.EncoderOptions{Hardware: codec.HardwareNever, Sampling: v.sampling})
	if err != nil {
		return nil, err
	}
	defer e.Close()
	for i := range count {
		file, err := e.Append(nil, picture(i))
		if err != nil {
			return nil, err
		}
		f, err := newFrame(v.name, file)
		if err != nil {
			return nil, err
		}
		frames = append(frames, f)
	}
	return frames, nil
}

// videos returns the real clips, a pan over each picture in its own sampling, pages, and the hard kinds.
func (s *suite) videos() ([]video, error) {
	list, err := s.realClips()
	if err != nil {
		return nil, err
	}
	pictures, err := distinctPictures(s.frames, fillsClip)
	if err != nil {
		return nil, err
	}
	add := func(name string, kind videoKind, sampling jfif.Sampling, scene scenes.Scene) {
		list = append(list, video{name, kind, sampling, func(n int) (int, func(int) *image.YCbCr, error) { return n, scene.Frame, nil }})
	}
	var photos []*image.YCbCr
	for _, p := range pictures {
		sampling := jfif.Sampling420
		if p.header.Sampling() == jfif.Sampling422 {
			sampling = jfif.Sampling422
		}
		add("pan over "+strings.TrimSuffix(p.name, "-rst"), pans, sampling, scenes.Pan(clipSize, p.pixels))
		photos = append(photos, p.pixels)
	}
	for _, scene := range scenes.Pages(clipSize) {
		add(scene.Name, pages, jfif.Sampling420, scene)
		add(scene.Name+", 4:2:2", pages, jfif.Sampling422, scene)
	}
	for _, scene := range scenes.Hard(clipSize, photos) {
		add(scene.Name, hardKinds, jfif.Sampling420, scene)
	}
	return list, nil
}

var videoExtensions = []string{".264", ".avi", ".h264", ".mjpeg", ".mkv", ".mov", ".mp4", ".webm", ".y4m"}

// realClips lists the video files of -clips, which may be absent unless it was named.
func (s *suite) realClips() (list []video, err error) {
	dir := s.clips
	if dir == "" {
		dir = filepath.Join(s.Dir, "..", "clips")
	}
	entries, err := os.ReadDir(dir)
	if _, noFFmpeg := exec.LookPath("ffmpeg"); s.clips == "" && (errors.Is(err, fs.ErrNotExist) || noFFmpeg != nil) {
		return nil, nil
	}
	for _, entry := range entries {
		if slices.Contains(videoExtensions, strings.ToLower(filepath.Ext(entry.Name()))) {
			path := filepath.Join(dir, entry.Name())
			list = append(list, video{printable(entry.Name()), realClips, jfif.Sampling420, func(n int) (int, func(int) *image.YCbCr, error) {
				return readClip(path, n)
			}})
		}
	}
	return list, err
}

// readClip has FFmpeg decode a file's first frames, cropped to a size that RTP can carry.
func readClip(path string, n int) (count int, picture func(int) *image.YCbCr, err error) {
	out, _, err := runProgram(nil, "ffmpeg", "-v", "error", "-i", "file:"+path, "-frames:v", fmt.Sprint(n), "-vsync", "passthrough",
		"-vf", "crop='min(2040,trunc(iw/8)*8)':'min(2040,trunc(ih/8)*8)'", "-pix_fmt", "yuvj420p", "-f", "yuv4mpegpipe", "-")
	if err != nil {
		return 0, nil, err
	}
	var width, height int
	if _, err := fmt.Sscanf(string(out[:min(len(out), 64)]), "YUV4MPEG2 W%d H%d", &width, &height); err != nil {
		return 0, nil, fmt.Errorf("FFmpeg found no picture: %w", err)
	}
	const frameHeader = len("FRAME\n")
	luma, frames := width*height, out[slices.Index(out, '\n')+1:]
	size := frameHeader + luma*3/2
	return len(frames) / size, func(i int) *image.YCbCr {
		planes := frames[i*size+frameHeader : (i+1)*size]
		return &image.YCbCr{
			Y: planes[:luma], Cb: planes[luma:][:luma/4], Cr: planes[luma*5/4:], YStride: width, CStride: width / 2,
			SubsampleRatio: image.YCbCrSubsampleRatio420, Rect: image.Rect(0, 0, width, height),
		}
	}, nil
}

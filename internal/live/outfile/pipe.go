package outfile

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"
)

const (
	// Once its context has ended, a pipe must take pipeChunk bytes in each pipePatience.
	pipeChunk    = 64 << 10
	pipePatience = 2 * time.Second
)

// Open opens the output that a user has named: a file by [Create] or [Replace],
// or a named pipe or a device as a [Pipe].
func Open(ctx context.Context, path string, replace bool) (io.WriteCloser, error) {
	switch {
	case IsStream(path):
		return openStream(ctx, path), nil
	case replace:
		return Replace(path)
	}
	return Create(path)
}

// IsStream reports whether path is a named pipe or a device.
func IsStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeDevice) != 0
}

// A pipe writes on another goroutine, as a write to standard output cannot be interrupted.
type pipe struct {
	ctx   context.Context
	name  string
	out   io.Writer
	chunk []byte // its own, as a write that was given up may still read it
	err   error  // once a write has been given up
}

// Pipe returns a writer that waits for its reader until ctx ends, and from then
// on only while that reads. Closing it leaves out open.
func Pipe(ctx context.Context, out io.Writer, name string) io.WriteCloser {
	return &pipe{ctx: ctx, name: name, out: out}
}

func (p *pipe) Write(data []byte) (n int, err error) {
	for chunk := range slices.Chunk(data, pipeChunk) {
		if p.err != nil {
			return n, p.err
		}
		p.chunk = append(p.chunk[:0], chunk...)
		done := make(chan error, 1)
		go func() {
			_, err := p.out.Write(p.chunk)
			done <- err
		}()
		if err := p.await(done); err != nil {
			return n, err
		}
		n += len(chunk)
	}
	return n, nil
}

func (p *pipe) await(done <-chan error) error {
	select {
	case err := <-done:
		return err
	case <-p.ctx.Done():
	}
	select {
	case err := <-done:
		return err
	case <-time.After(pipePatience):
		p.err = fmt.Errorf("%s is not being read, so the last frames were not written", p.name)
		return p.err
	}
}

func (p *pipe) Close() error {
	if stream, ok := p.out.(*stream); ok {
		return stream.close()
	}
	return nil
}

// A stream is opened in the background, as a named pipe waits for its reader.
type stream struct {
	opened chan struct{}
	file   *os.File
	err    error
}

func openStream(ctx context.Context, path string) io.WriteCloser {
	s := &stream{opened: make(chan struct{})}
	go func() {
		defer close(s.opened)
		s.file, s.err = os.OpenFile(path, os.O_WRONLY, 0) // write-only, so that it fails when its reader leaves
	}()
	return Pipe(ctx, s, path)
}

func (s *stream) Write(data []byte) (int, error) {
	if <-s.opened; s.err != nil {
		return 0, s.err
	}
	return s.file.Write(data)
}

func (s *stream) close() error {
	select {
	case <-s.opened:
		if s.err != nil {
			return s.err
		}
		return s.file.Close()
	default:
		go func() {
			<-s.opened
			s.file.Close() // which a nil file allows
		}()
		return nil
	}
}

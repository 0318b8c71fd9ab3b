package checkpoints

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"

	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// A file is a header and frames, each followed by the checksum of all bytes before it, other
// checksums excepted. docs/checkpoints.md describes it for other readers.

const (
	magic   = "KELDYSH\n"
	version = 2
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// header says where a file belongs.
type header struct {
	Identity [32]byte
	Sequence uint32
	Link     uint32 // the last checksum of the rows file that this one builds on
}

// The kinds of frame.
const (
	endFrame = iota
	arrayFrame
	bytesFrame
)

// frame precedes a payload.
type frame struct {
	Kind   uint8
	Part   uint8 // which Storable
	Order  uint8 // of the predictor
	Last   uint8 // 1 on the last array of a record or a state
	Stride uint32
	Size   uint64 // bytes, decoded
	Zipped uint64 // bytes of zstd data at the start of the payload
	Stored uint64 // bytes of payload
}

// maxExpansion bounds Size by Stored, so a small file cannot demand a large allocation.
// Data that compress better are padded.
const maxExpansion = 128

const frameSize = 32

// VersionError is a file from a later release.
type VersionError struct {
	Path    string
	Version uint32
}

func (e *VersionError) Error() string {
	return fmt.Sprintf("%s has checkpoint format version %d, but this program reads versions up to %d; use a newer keldysh", e.Path, e.Version, version)
}

// DamageError is a file that is missing, cut short, altered, or from another run.
type DamageError struct {
	Path   string
	Reason string
}

func (e *DamageError) Error() string { return e.Path + " is damaged: " + e.Reason }

// fileWriter keeps its first error.
type fileWriter struct {
	file     *durable.File
	buffer   *bufio.Writer
	checksum uint32
	size     int64
}

func createFile(dir *durable.Dir, name string, h header) (*fileWriter, error) {
	file, err := dir.Create(name)
	if err != nil {
		return nil, err
	}
	w := &fileWriter{file: file, buffer: bufio.NewWriterSize(file, 1<<16)}
	w.write(binary.LittleEndian.AppendUint32([]byte(magic), version))
	w.write(appendFixed(nil, h))
	return w, nil
}

func appendFixed(data []byte, v any) []byte {
	data, err := binary.Append(data, binary.LittleEndian, v)
	if err != nil {
		panic(err) // v is a header or a frame
	}
	return data
}

// write adds a header or a whole frame, and the checksum. The buffer keeps errors for finish.
func (w *fileWriter) write(data []byte) {
	w.checksum, w.size = crc32.Update(w.checksum, castagnoli, data), w.size+int64(len(data))+4
	_, _ = w.buffer.Write(data)
	_, _ = w.buffer.Write(binary.LittleEndian.AppendUint32(nil, w.checksum))
}

// finish ends the file, which is then ready to commit, or discards it.
func (w *fileWriter) finish() error {
	w.write(appendFixed(nil, frame{Kind: endFrame}))
	err := w.buffer.Flush()
	if err != nil {
		w.file.Discard()
	}
	return err
}

type fileReader struct {
	path     string
	source   *bufio.Reader
	left     uint64
	checksum uint32
	payload  []byte
}

func (r *fileReader) damaged(reason string) error { return &DamageError{r.path, reason} }

func (r *fileReader) read(data []byte) error {
	_, err := io.ReadFull(r.source, data)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || uint64(len(data)) > r.left {
		return r.damaged("it is cut short")
	}
	r.left, r.checksum = r.left-uint64(len(data)), crc32.Update(r.checksum, castagnoli, data)
	return err
}

func (r *fileReader) readFixed(v any) error {
	data := make([]byte, binary.Size(v))
	if err := r.read(data); err != nil {
		return err
	}
	return binary.Read(bytes.NewReader(data), binary.LittleEndian, v)
}

func (r *fileReader) verify() error {
	want, stored := r.checksum, uint32(0)
	if err := r.readFixed(&stored); err != nil {
		return err
	}
	r.checksum = want
	if stored != want {
		return r.damaged("a checksum does not match")
	}
	return nil
}

// section reads a fixed-size value and its checksum.
func (r *fileReader) section(v any) error {
	if err := r.readFixed(v); err != nil {
		return err
	}
	return r.verify()
}

func (r *fileReader) header() (h header, err error) {
	var start struct {
		Magic   [len(magic)]byte
		Version uint32
	}
	err = r.section(&start)
	switch {
	case err != nil:
		return h, err
	case string(start.Magic[:]) != magic || start.Version == 0:
		return h, r.damaged("it is not a checkpoint file")
	case start.Version > version:
		return h, &VersionError{r.path, start.Version}
	}
	err = r.section(&h)
	return h, err
}

// frame reads the next frame into r.payload, and verifies it.
func (r *fileReader) frame() (f frame, err error) {
	if err := r.readFixed(&f); err != nil {
		return f, err
	}
	if f.Stored > r.left {
		return f, r.damaged("it is cut short")
	}
	r.payload = slices.Grow(r.payload[:0], int(f.Stored))[:f.Stored]
	if err := r.read(r.payload); err != nil {
		return f, err
	}
	if err := r.verify(); err != nil {
		return f, err
	}
	if f.Kind > bytesFrame || f.Zipped > f.Stored || f.Size > maxExpansion*f.Stored || f.Kind == endFrame && r.left > 0 {
		return f, r.damaged("a frame is malformed")
	}
	return f, nil
}

// readFile streams the verified frames to visit, which may be nil, and returns the header and
// the last checksum.
func readFile(dir *durable.Dir, name string, visit func(frame, []byte) error) (h header, checksum uint32, err error) {
	path := dir.Join(name)
	file, err := dir.Open(name)
	if errors.Is(err, os.ErrNotExist) {
		return h, 0, &DamageError{path, "it is missing"}
	} else if err != nil {
		return h, 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	info, err := file.Stat()
	if err != nil {
		return h, 0, err
	}
	r := fileReader{path: path, source: bufio.NewReaderSize(file, 1<<14), left: uint64(info.Size())}
	h, err = r.header()
	if err != nil {
		return h, 0, err
	}
	for {
		f, err := r.frame()
		if err != nil || f.Kind == endFrame {
			return h, r.checksum, err
		}
		if visit == nil {
			continue
		}
		if err := visit(f, r.payload); err != nil {
			return h, 0, fmt.Errorf("%s: %w", path, err)
		}
	}
}

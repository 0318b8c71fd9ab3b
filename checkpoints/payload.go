package checkpoints

import (
	"errors"
	"slices"
	"sync"
	"unsafe"

	"github.com/klauspost/compress/zstd"

	"github.com/keldysh-go/keldysh/internal/numeric/floatcodec"
	"github.com/keldysh-go/keldysh/propagate"
)

const zstdWindow = 1 << 17

// Both are safe for concurrent use. With these fixed options neither constructor can fail.
var (
	zipper = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(zstdWindow),
			zstd.WithSingleSegment(false), zstd.WithEncoderCRC(false), zstd.WithAllLitEntropyCompression(true), zstd.WithLowerEncoderMem(true))
		return e
	})
	unzipper = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(zstdWindow), zstd.WithDecodeAllCapLimit(true))
		return d
	})
)

// floats sees complex numbers as their parts.
func floats(data []complex128) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(data))), 2*len(data))
}

// encoder turns arrays into frames. It reuses its memory.
type encoder struct {
	room           []complex128
	widths, packed []byte
	data           []byte // the frames, one after another
	ends           []int
}

func (e *encoder) provide(elements int) []complex128 {
	e.room = slices.Grow(e.room[:0], elements)[:elements]
	return e.room
}

// stream replaces the frames by those of one record or state. With a w, it writes each frame at once and keeps none.
func (e *encoder) stream(w *fileWriter, part int, arrays []propagate.Array) {
	e.data, e.ends = e.data[:0], e.ends[:0]
	if len(arrays) == 0 {
		arrays = make([]propagate.Array, 1) // a frame is needed to carry the mark
	}
	for i, a := range arrays {
		values := floats(a.Data)
		p := floatcodec.Choose(values, 2*a.Stride)
		e.widths, e.packed = p.Encode(e.widths[:0], e.packed[:0], values)
		f := frame{Kind: arrayFrame, Part: uint8(part), Order: uint8(p.Order), Stride: uint32(p.Stride), Size: uint64(8 * len(values))}
		if i == len(arrays)-1 {
			f.Last = 1
		}
		e.add(f, e.widths, e.packed)
		if w != nil {
			e.writeTo(w)
			e.data, e.ends = e.data[:0], e.ends[:0]
		}
	}
}

// add appends a frame whose payload is zstd(zip) and then plain.
func (e *encoder) add(f frame, zip, plain []byte) {
	start := len(e.data)
	e.data = zipper().EncodeAll(zip, append(e.data, make([]byte, frameSize)...))
	f.Zipped = uint64(len(e.data) - start - frameSize)
	f.Stored = max(f.Zipped+uint64(len(plain)), (f.Size+maxExpansion-1)/maxExpansion)
	e.data = append(append(e.data, plain...), make([]byte, f.Stored-f.Zipped-uint64(len(plain)))...)
	appendFixed(e.data[:start], f)
	e.ends = append(e.ends, len(e.data))
}

func (e *encoder) writeTo(w *fileWriter) {
	start := 0
	for _, end := range e.ends {
		w.write(e.data[start:end])
		start = end
	}
}

var errPayload = errors.New("a frame has the right checksum but cannot be decoded")

func unzip(f frame, payload []byte, size int) ([]byte, error) {
	data, err := unzipper().DecodeAll(payload[:f.Zipped], make([]byte, 0, size))
	if err != nil || len(data) != size {
		return nil, errPayload
	}
	return data, nil
}

// decodeArray reuses room if it is large enough.
func decodeArray(f frame, payload []byte, room []complex128) ([]complex128, error) {
	p, count := floatcodec.Predictor{Order: int(f.Order), Stride: int(f.Stride)}, int(f.Size/16)
	if f.Kind != arrayFrame || f.Size%16 != 0 || p.Order > floatcodec.MaxOrder || p.Order > 0 && p.Stride <= 0 {
		return nil, errPayload
	}
	widths, err := unzip(f, payload, floatcodec.Groups(2*count))
	if err != nil {
		return nil, err
	}
	packed := payload[f.Zipped:]
	if size, err := floatcodec.PackedSize(widths); err != nil || size > len(packed) {
		return nil, errPayload
	}
	data := slices.Grow(room[:0], count)[:count]
	p.Decode(floats(data), widths, append(packed, make([]byte, floatcodec.Padding)...))
	return data, nil
}

// Package floatcodec compresses samples of smooth functions without loss.
//
// Each number is predicted by polynomial extrapolation from those one stride, two strides, ...
// before it. The difference of the two bit patterns is short, and groups of eight are packed
// at the width of their longest. What is left is rounding noise, in which zstd finds nothing,
// so the caller compresses only the list of widths. docs/checkpoints.md has the format.
package floatcodec

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

const (
	// MaxOrder is the most earlier values that a prediction uses.
	MaxOrder = 20
	// Padding is the number of spare bytes that the packed bits need after them, in memory.
	Padding = 8

	group = 8
	batch = 1024 // predictions at a time, to stay in the cache
)

// weights[k] continues a polynomial through k points.
var weights = func() (w [MaxOrder + 1][]float64) {
	for order := range w {
		for k, sign := 1, 1.0; k <= order; k, sign = k+1, -sign {
			w[order] = append(w[order], sign*float64(combin.Binomial(order, k)))
		}
	}
	return w
}()

// Predictor says how a list is predicted. With Order 0 the prediction is 0.
type Predictor struct{ Order, Stride int }

// predict fills dst for the elements from at on. The first rows use the orders that they can.
func (p Predictor) predict(dst, values []float64, at int) {
	for len(dst) > 0 {
		order, count := 0, len(dst)
		if p.Order > 0 {
			order = min(p.Order, at/p.Stride)
			if order < p.Order {
				count = min(count, p.Stride-at%p.Stride)
			}
		}
		kernel.Predict(dst[:count], values, at-p.Stride, p.Stride, weights[order])
		dst, at = dst[count:], at+count
	}
}

// pattern returns the bits of a prediction. NaN counts as 0, since its bits vary with the CPU.
func pattern(prediction float64) uint64 {
	if math.IsNaN(prediction) {
		return 0
	}
	return math.Float64bits(prediction)
}

// residuals sets r to the zigzag-coded differences of at most one group, and returns their width.
func residuals(r *[group]uint64, values, predictions []float64) int {
	var all uint64
	for i, v := range values {
		d := math.Float64bits(v) - pattern(predictions[i])
		d = d<<1 ^ -(d >> 63)
		r[i%group], all = d, all|d
	}
	if width := bits.Len64(all); width <= 56 {
		return width
	}
	return 64 // a wider value could straddle nine bytes
}

// Choose returns the predictor that does best on a sample of the values.
func Choose(values []float64, stride int) Predictor {
	best, least := Predictor{}, math.MaxInt
	if stride <= 0 || len(values) < max(stride, group)+group {
		return best
	}
	var r [group]uint64
	var predictions [2 * group]float64
	samples := min(len(values)/1024+1, 16) // so that choosing costs a fraction of encoding
	for _, order := range []int{0, 1, 2, 4, 6, 8, 10, 12, 14, 17, MaxOrder} {
		p, total := Predictor{order, stride}, 0
		for k := range samples {
			at := (len(values) - len(predictions)) * (2*k + 1) / (2 * samples)
			p.predict(predictions[:], values, at)
			total += residuals(&r, values[at:][:group], predictions[:]) + residuals(&r, values[at+group:][:group], predictions[group:])
		}
		if total < least {
			best, least = p, total
		}
	}
	return best
}

// Groups is the number of widths of a list.
func Groups(count int) int { return (count + group - 1) / group }

// Encode appends one width per group to widths, and the groups' bits to packed.
func (p Predictor) Encode(widths, packed []byte, values []float64) (_, _ []byte) {
	end := len(packed)
	packed = slices.Grow(packed, 8*(len(values)+group)+Padding)
	packed = packed[:cap(packed)]
	var predictions [batch]float64
	for at := 0; at < len(values); at += batch {
		part := values[at:min(len(values), at+batch)]
		p.predict(predictions[:len(part)], values, at)
		for i := 0; i < len(part); i += group {
			var r [group]uint64
			width := residuals(&r, part[i:min(len(part), i+group)], predictions[i:])
			pack((*[8*group + Padding]byte)(packed[end:]), &r, uint(width))
			widths, end = append(widths, byte(width)), end+width
		}
	}
	return widths, packed[:end]
}

// pack writes a group as width bytes, lowest bit first.
func pack(out *[8*group + Padding]byte, r *[group]uint64, width uint) {
	if width == 64 {
		for i, v := range r {
			binary.LittleEndian.PutUint64(out[8*i:], v)
		}
		return
	}
	var pending uint64
	var position uint // in bits
	for _, v := range r {
		pending |= v << (position & 7)
		binary.LittleEndian.PutUint64(out[position>>3&63:], pending)
		pending >>= (position&7 + width) & 56
		position += width
	}
}

// PackedSize returns the number of bytes that belong to the widths.
func PackedSize(widths []byte) (size int, err error) {
	for _, w := range widths {
		if w > 56 && w != 64 {
			return 0, errors.New("a group has an impossible width")
		}
		size += int(w)
	}
	return size, nil
}

// Decode fills values, given Groups(len(values)) widths and PackedSize(widths) + Padding bytes.
func (p Predictor) Decode(values []float64, widths, packed []byte) {
	var predictions [batch]float64
	position := uint(0) // in bits
	for at := 0; at < len(values); {
		count := min(batch, len(values)-at)
		if p.Order > 0 {
			count = min(count, p.Stride)
		}
		p.predict(predictions[:count], values, at)
		for _, prediction := range predictions[:count] {
			width := uint(widths[at/group])
			d := binary.LittleEndian.Uint64(packed[position>>3:]) >> (position & 7) & (1<<width - 1)
			values[at] = math.Float64frombits(pattern(prediction) + (d>>1 ^ -(d & 1)))
			at, position = at+1, position+width
		}
	}
}

package twotime

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// fourier is the fast Fourier transform over a mesh of k points, for a long vector at each of them.
// It is Stockham's scheme, with each butterfly and its twiddle factors as one small matrix, so that
// it runs on the product kernel. A prime factor costs its size, not its logarithm.
type fourier struct {
	points int
	stages [2][]stage // by direction
}

type direction int

const (
	toSpace    direction = iota // X(R) = mean of exp(ik·R) X(k)
	toMomentum                  // its inverse
)

// stage splits a transform of radix times groups points, whose neighbours lie stride apart.
type stage struct {
	radix, groups, stride int
	matrices              []complex128 // one per group
}

// largestRadix balances the operations of a butterfly against the passes over the data.
const largestRadix = 16

func newFourier(mesh []int) *fourier {
	f := &fourier{points: 1}
	for _, length := range mesh {
		for left := length; left > 1; {
			radix := min(left, largestRadix)
			for ; left%radix != 0; radix-- {
			}
			for radix == 1 || left%radix != 0 {
				radix++
			}
			for d, sign := range [2]float64{toSpace: 1, toMomentum: -1} {
				st := stage{radix: radix, groups: left / radix, stride: f.points * length / left}
				for at := range left * radix {
					j, q, r := at/(radix*radix), at/radix%radix, at%radix
					st.matrices = append(st.matrices, cmplx.Rect(math.Pow(float64(radix), -(1+sign)/2), sign*2*math.Pi*float64(q*(j+r*st.groups)%left)/float64(left)))
				}
				f.stages[d] = append(f.stages[d], st)
			}
			left /= radix
		}
		f.points *= length
	}
	return f
}

// transform works in place on vectors of the given length.
func (f *fourier) transform(data, spare []complex128, length int, d direction) {
	from, to := data[:length*f.points], spare[:length*f.points]
	for _, st := range f.stages[d] {
		rows := length * st.stride
		shape := kernel.Shape{Rows: rows, Columns: st.radix, Depth: st.radix, StrideC: rows, StrideA: rows * st.groups, StrideB: st.radix, Scale: 1}
		clear(to)
		for at := 0; at < len(from); at += rows * st.radix * st.groups {
			for j := range st.groups {
				kernel.Product(&shape, to[at+j*rows*st.radix:], from[at+j*rows:], st.matrices[j*st.radix*st.radix:], nil)
			}
		}
		from, to = to, from
	}
	if len(f.stages[d])%2 == 1 {
		copy(data, from)
	}
}

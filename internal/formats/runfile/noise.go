package runfile

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// defaultNoise is, relative to the largest hop, well above the rounding of a matrix that a script computed.
const defaultNoise = 1e-12

// levelNoise is the most that counts as noise relative to the largest level, which may be a wall far above the hops.
const levelNoise = 1e-14

// sieve drops the rounding noise from the elements of h.
type sieve struct {
	hop, level float64 // the largest of each
	noise      float64 // the value of the key
}

func (s *sieve) measure(v complex128, diagonal bool) {
	if diagonal {
		s.level = max(s.level, cmplx.Abs(v))
	} else {
		s.hop = max(s.hop, cmplx.Abs(v))
	}
}

// clean treats the real and the imaginary part each on its own.
func (s *sieve) clean(v complex128) complex128 {
	floor := max(s.noise*s.hop, min(s.noise, levelNoise)*s.level)
	part := func(x float64) float64 {
		if math.Abs(x) < floor && !math.IsInf(floor, 0) {
			return 0
		}
		return x
	}
	return complex(part(real(v)), part(imag(v)))
}

// clearNoise cleans the elements that each visits. The key noise enters run.toml only if it is given or
// changes an element. A stored run without it began with all its elements, and keeps them.
func (f *File) clearNoise(t *Table, each func(visit func(v *complex128, diagonal bool))) {
	s, noisy := sieve{noise: defaultNoise}, false
	each(func(v *complex128, diagonal bool) { s.measure(*v, diagonal) })
	each(func(v *complex128, _ bool) { noisy = noisy || s.clean(*v) != *v })
	if !noisy && !t.Has("noise") {
		return
	}
	if f.stored {
		s.noise = 0
	}
	s.noise = t.Between("noise", s.noise, 0, 0.1)
	each(func(v *complex128, _ bool) { *v = s.clean(*v) })
}

func (f *File) clearMatrixNoise(t *Table) {
	f.clearNoise(t, func(visit func(*complex128, bool)) {
		for i, row := range f.Spec.H {
			for j := range row {
				visit(&row[j], i == j)
			}
		}
	})
}

// clearHopNoise copies the hops, which are the content of their file too.
func (f *File) clearHopNoise(t *Table) {
	hops := slices.Clone(f.Spec.Hops)
	f.clearNoise(t, func(visit func(*complex128, bool)) {
		for i, h := range hops {
			visit(&hops[i].Amplitude, h.Bond == model.Bond{From: h.To, To: h.To})
		}
	})
	f.Spec.Hops = slices.DeleteFunc(hops, func(h model.Hop) bool { return h.Amplitude == 0 && h.Bond != model.Bond{From: h.To, To: h.To} })
}

// clearDiagonalNoise lets a computed V have the zero diagonal that it needs.
func clearDiagonalNoise(v [][]float64) {
	largest := 0.0
	for _, row := range v {
		largest = max(largest, slices.Max(row), -slices.Min(row))
	}
	for i, row := range v {
		if i < len(row) && math.Abs(row[i]) < defaultNoise*largest {
			row[i] = 0
		}
	}
}

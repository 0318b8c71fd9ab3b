package g1g2

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// symmetry is the sign of a function of two orbitals under their exchange.
type symmetry vertex.Symmetry

const (
	general       symmetry = 0  // the basis |ab> is at a + n b
	symmetric     symmetry = 1  // (|ab> + |ba>)/√2 for a < b and then |bb>, for each b in turn
	antisymmetric symmetry = -1 // (|ab> - |ba>)/√2 for a < b, likewise
)

func (s symmetry) dimension(n int) int {
	if s == general {
		return n * n
	}
	return n * (n + int(s)) / 2
}

// project sets dst to the part of x ⊗ y that has this symmetry.
func (s symmetry) project(dst, x, y []complex128) {
	for b := range y {
		count := b
		switch {
		case s == general:
			count = len(x)
			multiple(dst[:count], x, y[b])
		case s == symmetric && &x[0] == &y[0]:
			multiple(dst[:b], x, linalg.Scaled(math.Sqrt2, x[b]))
		default:
			direct, exchange := linalg.Scaled(1/math.Sqrt2, y[b]), linalg.Scaled(float64(s)/math.Sqrt2, x[b])
			for a := range dst[:b] {
				dst[a] = x[a]*direct + y[a]*exchange
			}
		}
		if s == symmetric {
			dst[b], count = x[b]*y[b], b+1
		}
		dst = dst[count:]
	}
}

func multiple(dst, x []complex128, factor complex128) {
	for a, v := range x[:len(dst)] {
		dst[a] = v * factor
	}
}

// contract sets first_a = Σ_b f_ab y*_b and second_b = Σ_a f_ab x*_a, for a function f in this basis.
func (s symmetry) contract(first, second, f, x, y []complex128) {
	if s == general {
		clear(first)
		for b := range y {
			second[b] = sweep(first, f[b*len(x):][:len(x)], cmplx.Conj(y[b]), x)
		}
		return
	}
	s.contractSecond(first, f, y)
	if &x[0] == &y[0] {
		copy(second, first)
	} else {
		s.contractSecond(second, f, x)
	}
	linalg.Scale(second, float64(s))
}

// contractSecond is the first sum of contract, in a basis with a symmetry.
func (s symmetry) contractSecond(z, f, y []complex128) {
	for b := range y {
		weight := cmplx.Conj(y[b])
		z[b], f = linalg.Scaled(float64(s)/math.Sqrt2, sweep(z, f[:b], linalg.Scaled(1/math.Sqrt2, weight), y)), f[b:]
		if s == symmetric {
			z[b], f = z[b]+f[0]*weight, f[1:]
		}
	}
}

// sweep adds a multiple of f to z, and returns Σ f_a x*_a.
func sweep(z, f []complex128, factor complex128, x []complex128) (sum complex128) {
	z, x = z[:len(f)], x[:len(f)]
	for a, v := range f {
		z[a] += v * factor
		sum += v * cmplx.Conj(x[a])
	}
	return sum
}

// Package anderson accelerates fixed-point iterations x = f(x) by Anderson's method.
package anderson

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Mixer combines the last iterates with real coefficients, so that Hermiticity and any
// linear sum rule that they share are kept.
type Mixer struct {
	Depth   int     // iterates remembered; 0 is plain damped iteration
	Damping float64 // share of the residual that is added
	// PlainAbove, if not 0, keeps the iteration plain until no element of the residual exceeds it.
	PlainAbove float64

	iterates, residuals [][]complex128
}

// Next replaces x by the next iterate, given fx = f(x).
func (m *Mixer) Next(x, fx []complex128) {
	residual := cmplxs.SubTo(make([]complex128, len(x)), fx, x)
	if m.PlainAbove != 0 && len(m.iterates) == 0 && linalg.MaxAbs(residual) > m.PlainAbove {
		kernel.Axpy(x, complex(m.Damping, 0), residual)
		return
	}
	m.iterates, m.residuals = append(m.iterates, slices.Clone(x)), append(m.residuals, slices.Clone(residual))
	if len(m.iterates) > m.Depth+1 {
		m.iterates, m.residuals = m.iterates[1:], m.residuals[1:]
	}
	// Least squares by Gram-Schmidt on the changes of the residual, newest first. The
	// changes of x follow the same combinations.
	var dx, dr [][]complex128
	for i := len(m.iterates) - 1; i > 0; i-- {
		u := cmplxs.SubTo(make([]complex128, len(x)), m.iterates[i], m.iterates[i-1])
		q := cmplxs.SubTo(make([]complex128, len(x)), m.residuals[i], m.residuals[i-1])
		before := dot(q, q)
		for j := range dr {
			project(q, u, dr[j], dx[j])
		}
		after := dot(q, q)
		if !(after > 1e-10*before) {
			break // older iterates add only noise
		}
		linalg.Scale(q, 1/math.Sqrt(after))
		linalg.Scale(u, 1/math.Sqrt(after))
		dx, dr = append(dx, u), append(dr, q)
		project(residual, x, q, u)
	}
	kernel.Axpy(x, complex(m.Damping, 0), residual)
}

// project removes from r its component along the unit vector q, and as much of u from x.
func project(r, x, q, u []complex128) {
	c := complex(-dot(q, r), 0)
	kernel.Axpy(r, c, q)
	kernel.Axpy(x, c, u)
}

func dot(a, b []complex128) float64 { return real(cmplxs.Dot(a, b)) }

// Pack returns what the mixer remembers, for a search that is interrupted.
func (m *Mixer) Pack() [][]complex128 { return slices.Concat(m.iterates, m.residuals) }

// Unpack undoes Pack.
func (m *Mixer) Unpack(arrays [][]complex128) {
	half := len(arrays) / 2
	m.iterates, m.residuals = slices.Clone(arrays[:half]), slices.Clone(arrays[half:])
}

// Package contour names the points of the Keldysh contour and the matrices that live on it.
//
// The contour runs from 0 to t_max, back to 0, and down to -iβ. With ħ = 1,
//
//	G_ij(z,z') = -i <T c_i(z) c†_j(z')>
//
// for one spin, so that G<(t,t) = iρ with ρ_ij = <c†_j c_i>. Real times evolve under H; only the
// imaginary branch has H - μN. Go indices start at 0, while files and messages count from 1.
package contour

import (
	"fmt"
	"math"
)

// Grid is the uniform real-time grid 0, Dt, ..., Steps Dt.
type Grid struct {
	Dt    float64
	Steps int
}

// Time is the time of a step.
func (g Grid) Time(step int) float64 { return float64(step) * g.Dt }

// Validate reports a grid that cannot be stepped on.
func (g Grid) Validate() error {
	if !(g.Dt > 0) || math.IsInf(g.Dt, 0) || g.Steps < 0 {
		return fmt.Errorf("a time grid needs dt > 0 and steps >= 0, not dt = %g and %d steps", g.Dt, g.Steps)
	}
	return nil
}

// Point is the real time Time, at step Step, or the imaginary time -i Tau.
type Point struct {
	Imaginary bool
	Step      int
	Time, Tau float64
}

// Branch is a part of a two-time function.
type Branch int

// The branches.
const (
	EqualTime Branch = iota // G<(t,t)
	Lesser                  // G<(t,t'), for t >= t'
	Greater                 // G>(t,t'), for t >= t'
	Imaginary               // the Matsubara function -<c(τ) c†>, for 0 <= τ <= β
)

// String is the name of a branch in files.
func (b Branch) String() string {
	if b < EqualTime || b > Imaginary {
		return fmt.Sprint("branch ", int(b))
	}
	return [...]string{"equal-time", "lesser", "greater", "imaginary"}[b]
}

// Matrix is an N x N matrix over orbitals. Element (i, j) is Data[i+j*N].
type Matrix struct {
	N    int
	Data []complex128
}

// NewMatrix returns a zero matrix.
func NewMatrix(n int) Matrix { return Matrix{N: n, Data: make([]complex128, n*n)} }

// At returns element (i, j).
func (m Matrix) At(i, j int) complex128 { return m.Data[i+j*m.N] }

// Set stores element (i, j).
func (m Matrix) Set(i, j int, v complex128) { m.Data[i+j*m.N] = v }

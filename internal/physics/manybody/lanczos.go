package manybody

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/lanczos"
)

// krylovSpace is an ensemble as a lanczos.Space.
type krylovSpace struct{ *ensemble }

func (s krylovSpace) Apply(y []complex128, keep float64, x []complex128) { s.apply(y, keep, 1, x) }
func (s krylovSpace) Dot(x, y []complex128) complex128                   { return s.dot(x, y) }

func (s krylovSpace) Combine(y []complex128, keep float64, factor complex128, x []complex128) {
	s.combine(y, keep, factor, x)
}

// lowestState returns the lowest eigenvalue and, if wanted, its vector, among the states
// orthogonal to exclude, to the given residual. It keeps three vectors, and builds the
// Krylov basis a second time to form the result.
func (e *ensemble) lowestState(ctx context.Context, exclude []complex128, residual float64, wantVector bool) (float64, []complex128, error) {
	random, x := rand.New(rand.NewPCG(uint64(len(exclude)), 1)), make([]complex128, e.length)
	for i := range x {
		x[i] = complex(random.NormFloat64(), random.NormFloat64())
	}
	l := groundSearch{ensemble: e, exclude: exclude, x: x}
	restarts, done := 0, false
	err := journal.Loop{Name: "ground state", Results: []any{&l.energy, &l.x, &done}, Work: []any{&restarts, &l.v, &l.next, &l.t.Diagonal, &l.t.Off, &l.ritz}}.Run(ctx, func() (bool, error) {
		if len(l.ritz) > 0 {
			l.accumulate()
			return false, nil
		}
		ritz, miss := l.step()
		converged := miss < residual
		done = converged && (len(ritz) == 1 || !wantVector)
		if done && !wantVector {
			l.x = nil
		}
		if !done && (converged || len(ritz) == 400) {
			l.beginSecondPass(ritz)
			restarts++
		}
		return done || restarts == 50, nil
	})
	if err == nil && !done {
		err = errors.New("the Lanczos iteration for the ground state does not converge")
	}
	return l.energy, l.x, err
}

// groundSearch is the state of lowestState between two applications of H.
type groundSearch struct {
	*ensemble
	exclude []complex128
	x       []complex128 // the start of the first pass, and the sum so far in the second
	v, next []complex128
	t       lanczos.Tridiagonal
	energy  float64
	ritz    []float64 // in the second pass, the coefficients that are still to be added
}

// step extends the basis of the first pass, and returns the lowest state in it.
func (l *groundSearch) step() (ritz []float64, residual float64) {
	if len(l.t.Off) == 0 {
		if l.exclude != nil {
			l.combine(l.x, 1, -l.dot(l.exclude, l.x), l.exclude)
		}
		l.combine(l.x, 1/l.norm(l.x), 0, nil)
		l.v, l.next = l.vector(0), l.vector(1)
		copy(l.v, l.x)
	}
	l.t.Extend(krylovSpace{l.ensemble}, l.next, l.v, l.exclude)
	l.v, l.next = l.next, l.v
	l.energy, ritz, residual = l.t.Lowest()
	return ritz, residual
}

func (l *groundSearch) beginSecondPass(ritz []float64) {
	l.t, l.ritz = lanczos.Tridiagonal{}, ritz
	copy(l.v, l.x)
	clear(l.x)
}

// accumulate adds one vector of the basis to the sum. After the last, that sum starts a new first pass.
func (l *groundSearch) accumulate() {
	l.combine(l.x, 1, complex(l.ritz[0], 0), l.v)
	l.t.Extend(krylovSpace{l.ensemble}, l.next, l.v, l.exclude)
	l.v, l.next, l.ritz = l.next, l.v, l.ritz[1:]
	if len(l.ritz) == 0 {
		l.t = lanczos.Tridiagonal{}
	}
}

// krylovSize bounds the basis of one exponential.
const krylovSize = 14

// exponentiate applies exp(-i H span) to x, for the present H.
func (e *ensemble) exponentiate(x []complex128, span float64) {
	norm, sign := e.norm(x), math.Copysign(1, span)
	for span = math.Abs(span); span > 0 && norm > 0; {
		var t lanczos.Tridiagonal
		e.combine(e.vector(0), 0, complex(1/norm, 0), x)
		// After m steps the error is at most span^m / m! times the off-diagonal elements.
		bound := 1.0
		for m := 0; m < krylovSize && bound > 1e-14; m++ {
			if m > 0 {
				e.combine(e.vector(m+1), 0, 1, e.vector(m-1))
			}
			t.Extend(krylovSpace{e}, e.vector(m+1), e.vector(m), nil)
			bound *= span * t.Off[m] / float64(m+1)
		}
		m := len(t.Diagonal)
		step := span * min(1, math.Pow(1e-14/bound, 1/float64(m)))
		z := make([]float64, m*m)
		gonum.Implementation{}.Dsteqr(lapack.EVTridiag, m, t.Diagonal, t.Off, z, m, make([]float64, 2*m))
		for k := range m {
			var c complex128
			for j, energy := range t.Diagonal {
				c += cmplx.Rect(norm*z[k*m+j]*z[j], -energy*step*sign)
			}
			e.combine(x, float64(min(k, 1)), c, e.vector(k))
		}
		span -= step
	}
}

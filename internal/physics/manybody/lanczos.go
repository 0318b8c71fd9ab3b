package manybody

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// tridiagonal is H in a Krylov basis. Its last off-diagonal element leads out of that basis.
type tridiagonal struct{ diagonal, off []float64 }

// extend does one Lanczos step. next holds the vector before v, and becomes the one after it.
// If exclude is not nil, the basis stays orthogonal to it.
func (e *ensemble) extend(t *tridiagonal, next, v, exclude []complex128) {
	keep := 0.0
	if len(t.off) > 0 {
		keep = -t.off[len(t.off)-1]
	}
	e.apply(next, keep, 1, v)
	a := real(e.dot(v, next))
	e.combine(next, 1, complex(-a, 0), v)
	if exclude != nil {
		e.combine(next, 1, -e.dot(exclude, next), exclude)
	}
	b := e.norm(next)
	e.combine(next, 1/max(b, 1e-150), 0, nil)
	t.diagonal, t.off = append(t.diagonal, a), append(t.off, b)
	linalg.Flush(t.diagonal)
	linalg.Flush(t.off)
}

// lowest returns the lowest eigenvalue, and its vector by inverse iteration.
func (t *tridiagonal) lowest() (value float64, vector []float64) {
	n, impl := len(t.diagonal), gonum.Implementation{}
	values := slices.Clone(t.diagonal)
	impl.Dsterf(n, values, slices.Clone(t.off))
	vector = make([]float64, n)
	for k, sign := 0, 1.0; k < n; k, sign = k+1, -sign {
		vector[k] = sign // the signs of the lowest state
	}
	for range 3 {
		shifted := slices.Clone(t.diagonal)
		floats.AddConst(1e-13*(1e-3+math.Abs(values[0])+math.Abs(values[n-1]))-values[0], shifted)
		impl.Dptsv(n, 1, shifted, slices.Clone(t.off), vector, 1)
		floats.Scale(1/floats.Norm(vector, 2), vector)
	}
	return values[0], vector
}

// lowestState returns the lowest eigenvalue and, if wanted, its vector, among the states
// orthogonal to exclude, to the given residual. It keeps three vectors, and builds the
// Krylov basis a second time to form the result.
func (e *ensemble) lowestState(ctx context.Context, exclude []complex128, residual float64, wantVector bool) (float64, []complex128, error) {
	random, x := rand.New(rand.NewPCG(uint64(len(exclude)), 1)), make([]complex128, e.length)
	for i := range x {
		x[i] = complex(random.NormFloat64(), random.NormFloat64())
	}
	l := lanczos{ensemble: e, exclude: exclude, x: x}
	restarts, done := 0, false
	err := journal.Loop{Name: "ground state", Results: []any{&l.energy, &l.x, &done}, Work: []any{&restarts, &l.v, &l.next, &l.t.diagonal, &l.t.off, &l.ritz}}.Run(ctx, func() (bool, error) {
		if len(l.ritz) > 0 {
			l.accumulate()
			return false, nil
		}
		ritz := l.step()
		converged := math.Abs(ritz[len(ritz)-1])*l.t.off[len(ritz)-1] < residual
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

// lanczos is the state of lowestState between two applications of H.
type lanczos struct {
	*ensemble
	exclude []complex128
	x       []complex128 // the start of the first pass, and the sum so far in the second
	v, next []complex128
	t       tridiagonal
	energy  float64
	ritz    []float64 // in the second pass, the coefficients that are still to be added
}

// step extends the basis of the first pass, and returns the lowest state in it.
func (l *lanczos) step() (ritz []float64) {
	if len(l.t.off) == 0 {
		if l.exclude != nil {
			l.combine(l.x, 1, -l.dot(l.exclude, l.x), l.exclude)
		}
		l.combine(l.x, 1/l.norm(l.x), 0, nil)
		l.v, l.next = l.vector(0), l.vector(1)
		copy(l.v, l.x)
	}
	l.extend(&l.t, l.next, l.v, l.exclude)
	l.v, l.next = l.next, l.v
	l.energy, ritz = l.t.lowest()
	return ritz
}

func (l *lanczos) beginSecondPass(ritz []float64) {
	l.t, l.ritz = tridiagonal{}, ritz
	copy(l.v, l.x)
	clear(l.x)
}

// accumulate adds one vector of the basis to the sum. After the last, that sum starts a new first pass.
func (l *lanczos) accumulate() {
	l.combine(l.x, 1, complex(l.ritz[0], 0), l.v)
	l.extend(&l.t, l.next, l.v, l.exclude)
	l.v, l.next, l.ritz = l.next, l.v, l.ritz[1:]
	if len(l.ritz) == 0 {
		l.t = tridiagonal{}
	}
}

// krylovSize bounds the basis of one exponential.
const krylovSize = 14

// exponentiate applies exp(-i H span) to x, for the present H.
func (e *ensemble) exponentiate(x []complex128, span float64) {
	norm, sign := e.norm(x), math.Copysign(1, span)
	for span = math.Abs(span); span > 0 && norm > 0; {
		var t tridiagonal
		e.combine(e.vector(0), 0, complex(1/norm, 0), x)
		// After m steps the error is at most span^m / m! times the off-diagonal elements.
		bound := 1.0
		for m := 0; m < krylovSize && bound > 1e-14; m++ {
			if m > 0 {
				e.combine(e.vector(m+1), 0, 1, e.vector(m-1))
			}
			e.extend(&t, e.vector(m+1), e.vector(m), nil)
			bound *= span * t.off[m] / float64(m+1)
		}
		m := len(t.diagonal)
		step := span * min(1, math.Pow(1e-14/bound, 1/float64(m)))
		z := make([]float64, m*m)
		gonum.Implementation{}.Dsteqr(lapack.EVTridiag, m, t.diagonal, t.off, z, m, make([]float64, 2*m))
		for k := range m {
			var c complex128
			for j, energy := range t.diagonal {
				c += cmplx.Rect(norm*z[k*m+j]*z[j], -energy*step*sign)
			}
			e.combine(x, float64(min(k, 1)), c, e.vector(k))
		}
		span -= step
	}
}

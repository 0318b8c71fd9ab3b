package kohnsham

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	static "github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// lattice is the Hamiltonian at one time, with the continuity equation of its bonds.
type lattice struct {
	*meanfield.System
	bonds []model.Bond
	// hopping is the largest. It is also the rate at which an error in a constraint is damped.
	hopping float64

	end     float64            // of the span that is being crossed, or +Inf
	moving  bool               // a drive acts on the bonds
	probe   *model.Hamiltonian // for their derivative
	spacing float64            // of the times that it is taken from
	rates   []complex128
	matrix  []float64
}

func newLattice(m *model.Model, initial model.Initial, dt float64) *lattice {
	l := &lattice{System: meanfield.SystemOf(m, initial), bonds: m.Bonds(), probe: m.Hamiltonian(), spacing: dt / 256, end: math.Inf(1)}
	l.rates = make([]complex128, len(l.bonds))
	// Only a drive on the bonds exerts a force on a state that has nothing else.
	state := m.NewState(false)
	for k, b := range l.bonds {
		l.hopping = max(l.hopping, cmplx.Abs(l.H.Hops[k]))
		state.Density.Set(b.From, b.To, cmplx.Rect(1, math.Sqrt(float64(k+2))))
	}
	for drive := range l.H.Drives {
		_, force := l.H.Conjugates(drive, &state)
		l.moving = l.moving || force != 0
	}
	return l
}

// apart returns a site that no chain of hops joins to the first, or -1.
func (l *lattice) apart() int {
	joined := make([]bool, l.N)
	joined[0] = true
	for grown := true; grown; {
		grown = false
		for k, b := range l.bonds {
			if joined[b.From] != joined[b.To] && l.H.Hops[k] != 0 {
				joined[b.From], joined[b.To], grown = true, true, true
			}
		}
	}
	return slices.Index(joined, false)
}

// addInflow adds scale times the diagonal of -i[h, a], for a Hermitian a and an h with these hops.
func (l *lattice) addInflow(dst []float64, scale float64, hops, a []complex128) {
	for k, b := range l.bonds {
		current := 2 * scale * imag(hops[k]*a[b.From+b.To*l.N])
		dst[b.To] += current
		dst[b.From] -= current
	}
}

// inflow returns that diagonal under the present H.
func (l *lattice) inflow(a []complex128) []float64 {
	rate := make([]float64, l.N)
	l.addInflow(rate, 1, l.H.Hops, a)
	return rate
}

// addDriven adds scale times the diagonal of -i[dh/dt, a]. The drives are not read before t = 0, nor beyond a cut.
func (l *lattice) addDriven(dst []float64, scale, t float64, a []complex128) {
	if !l.moving {
		return
	}
	const points = 5
	first := max(0, t-points/2*l.spacing)
	for _, b := range l.Model.Breaks(first, first+points*l.spacing) {
		if b.Sharp && b.Time <= t {
			first = b.Time
		} else if b.Sharp {
			first = max(0, min(first, b.Time-points*l.spacing))
		}
	}
	clear(l.rates)
	for k, weight := range stencil.Derivative(points, (t-first)/l.spacing) {
		l.probe.SetTime(first + float64(k)*l.spacing)
		kernel.Axpy(l.rates, complex(weight/l.spacing, 0), l.probe.Hops)
	}
	l.addInflow(dst, scale, l.rates, a)
}

// potentialFor replaces an acceleration of the diagonal of a by the potential v, without a mean, that causes it:
//
//	Σ_j K_ij (v_i - v_j) = acceleration_i,    K_ij = 2 Re h_ij a_ji
func (l *lattice) potentialFor(acceleration []float64, a []complex128) {
	n := l.N
	l.matrix = append(l.matrix[:0], make([]float64, n*n)...)
	for k, b := range l.bonds {
		kinetic := 2 * real(l.H.Hops[k]*a[b.From+b.To*n])
		l.matrix[b.From*(n+1)] += kinetic
		l.matrix[b.To*(n+1)] += kinetic
		l.matrix[b.From*n+b.To] -= kinetic
		l.matrix[b.To*n+b.From] -= kinetic
	}
	static.SolveUpToConstant(l.matrix, acceleration)
}

// steepest names the bond over which a potential changes most.
func (l *lattice) steepest(v []float64) string {
	var worst model.Bond
	drop := -1.0
	for _, b := range l.bonds {
		if next := math.Abs(v[b.To] - v[b.From]); !(next <= drop) {
			worst, drop = b, next
		}
	}
	return fmt.Sprintf("the bond between sites %d and %d", min(worst.From, worst.To)+1, max(worst.From, worst.To)+1)
}

// commute sets dst = -i[h, a], for Hermitian matrices.
func commute(n int, dst, h, a []complex128) {
	linalg.Mul(n, dst, h, a)
	for at, v := range dst[:n*n] {
		dst[at] = complex(imag(v), -real(v))
	}
	linalg.AddAdjoint(n, dst, 1, 1)
}

// addCommutator adds -i scale [v, a], for a local v.
func addCommutator(dst []complex128, scale float64, v []float64, a []complex128) {
	for j, right := range v {
		for i, left := range v {
			dst[i+j*len(v)] += complex(0, scale*(right-left)) * a[i+j*len(v)]
		}
	}
}

package vxc

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/internal/rungekutta"
	"github.com/keldysh-go/keldysh/model"
)

const (
	nodes    = len(rungekutta.Nodes)
	lastNode = nodes - 1 // the end of the last step, where all is measured

	onGrid     = rungekutta.Stages // the index of the stage that measures
	stageCount = onGrid + 1
)

// stage is the equal-time state at one evaluation of the integrator. The diagonal is stepped
// first; the columns then read its stages.
type stage struct {
	index, node int
	t           float64
	h           *model.Hamiltonian

	n     int
	bonds []model.Bond
	rho   []complex128
	g, f  []complex128 // iρ, and F<(t,t)
	mean  []complex128 // h + V_H
	aux   []complex128 // valid until the next stage
}

func (p *problem) newStage(index, node int, h *model.Hamiltonian) *stage {
	matrix := func() []complex128 { return make([]complex128, p.n*p.n) }
	return &stage{index: index, node: node, h: h, n: p.n, bonds: p.bonds, rho: matrix(), g: matrix(), f: matrix(), mean: matrix()}
}

// load takes ρ and the diagonal's variables from the integrator's vector.
func (st *stage) load(y []complex128) {
	st.aux = y[copy(st.rho, y):]
	for k, v := range st.rho {
		st.g[k] = complex(-imag(v), real(v))
	}
	meanfield.HartreeField(st.mean, st.h, st.rho)
}

// equation is the equal-time equation of motion.
func (st *stage) equation(diagonal line, dy, y []complex128) {
	st.load(y)
	clear(st.f)
	diagonal.product(st, st.f, st.g, st.aux, dy[len(st.rho):])
	st.densitySlope(dy)
}

// densitySlope sets dρ/dt = -(Z + Z†), with Z = (h + V_H) iρ + F.
func (st *stage) densitySlope(slope []complex128) {
	copy(slope, st.f)
	st.addMean(slope[:len(st.f)], st.g)
	linalg.AddAdjoint(st.n, slope, 1, -1)
}

// addMean adds (h + V_H) x to y, for matrices with any number of columns.
func (st *stage) addMean(y, x []complex128) {
	n := st.n
	if 40*(n+2*len(st.bonds)) > n*n { // the dense kernel is that much faster per element
		kernel.MulAdd(y, st.mean, x, n, len(y)/n, n, 1)
		return
	}
	for at := 0; at < len(y); at += n {
		out, in := y[at:][:n], x[at:][:n]
		for i, v := range in {
			out[i] += st.mean[i*(n+1)] * v
		}
		for _, b := range st.bonds {
			out[b.To] += st.mean[b.To+b.From*n] * in[b.From]
			out[b.From] += st.mean[b.From+b.To*n] * in[b.To]
		}
	}
}

// correlationFromEnergy is the double occupancy beyond n↑ n↓ of a field that gives nothing but F.
// With an intersite V, F does not tell the two interactions apart.
func (st *stage) correlationFromEnergy(site int) float64 {
	switch w := st.h.Interaction; {
	case w.V != nil:
		return math.NaN()
	case w.U[site] == 0:
		return 0
	default:
		return imag(st.f[site*(st.n+1)]) / w.U[site]
	}
}

// timesMinusI turns i dy/dt into dy/dt.
func timesMinusI(v []complex128) {
	for k, x := range v {
		v[k] = complex(imag(x), -real(x))
	}
}

// nodeTime is exact at both ends of a step.
func nodeTime(node int, from, to float64) float64 {
	return (1-rungekutta.Nodes[node])*from + rungekutta.Nodes[node]*to
}

// zeroed returns so many zeros, in the old list's memory if they fit.
func zeroed(old []complex128, length int) []complex128 {
	return append(old[:0], make([]complex128, length)...)
}

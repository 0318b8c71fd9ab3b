package theory

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/twotime"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// phonons is the self-consistent Migdal approximation. The means <b_i> are plain variables. Their
// fluctuations have one line D over (b_1 ... b_N, b†_1 ... b†_N), whose commutator is the metric. With
// D^X for the displacement b + b†,
//
//	Σ_ij = i g_i g_j D^X_ij G_ij,     Π_ij = -i g_i g_j Σ_s G_ij Ḡ_ji
type phonons struct {
	*electrons
	*model.Phonons
	line           *twotime.Lines
	dressing, cost *twotime.Formula // Π, and Σ
	alone          func()
}

func newPhonons(e *electrons) *phonons {
	n, spins := e.system.N, e.system.Spins
	p := &phonons{electrons: e, Phonons: e.system.Model.Phonons()}
	metric := append(slices.Repeat([]float64{1}, n), slices.Repeat([]float64{-1}, n)...)
	p.line = e.space.NewLines(twotime.Kind{N: 2 * n, Statistics: dlr.Bosons, Metric: metric}, twotime.Copies(1))
	e.space.NewVariables(n)
	e.fields = append(e.fields, p.addField)
	g := e.bySpin(e.lines.G)
	p.dressing = e.space.NewFormula([]twotime.Argument{{Rows: p.line.Sigma, N: 2 * n, Statistics: dlr.Bosons}}, g, nil, func(r *twotime.Run) {
		out := r.Out[0]
		bubble := out[:len(out)/4]
		polarisation(bubble, r, spins)
		for k, v := range slices.Backward(bubble) { // spreads in place
			at, v := p.corner(k), linalg.Scaled(p.Coupling[k%n]*p.Coupling[k/n%n], v)
			out[at+2*n*n+n], out[at+2*n*n], out[at+n], out[at] = -v, v, -v, v
		}
	})
	p.cost = e.space.NewFormula(e.bySpin(e.lines.Sigma), append(g, twotime.Argument{Rows: p.line.G, N: 2 * n, Statistics: dlr.Bosons}), nil, func(r *twotime.Run) {
		d := r.Forward[spins]
		for k := range r.Out[0] {
			at := p.corner(k)
			screened := complex(0, p.Coupling[k%n]*p.Coupling[k/n%n]) * (d[at] + d[at+n] + d[at+2*n*n] + d[at+2*n*n+n])
			for spin, out := range r.Out {
				out[k] = screened * r.Forward[spin][k]
			}
		}
	})
	p.cost.Add = true
	p.alone = func() {
		e.clearSigma()
		p.cost.Apply()
	}
	return p
}

// corner is where element k of a list of N x N blocks lies in the part (b, b†) of a list of D.
func (p *phonons) corner(k int) int {
	n := p.system.N
	return k%n + 2*n*(k/n%n) + 4*n*n*(k/(n*n))
}

func (p *phonons) add() {
	p.dressing.Apply()
	p.cost.Apply()
}

// addField follows the system's Field.
func (p *phonons) addField(field, y []complex128) {
	own, n := p.line.Of(field), p.system.N
	clear(own)
	for i, g := range p.Coupling {
		mean := p.space.Variables(y)[i]
		own[i*(2*n+1)], own[(n+i)*(2*n+1)] = complex(p.Frequency, 0), complex(-p.Frequency, 0)
		p.space.Variables(field)[i] = complex(0, -p.Frequency)*mean + complex(0, -g*p.system.Density(i))
		p.system.AddLocal(field, i, 2*g*real(mean))
	}
}

func (p *phonons) rest(y []complex128) {
	for i, n := range p.system.Densities(y) {
		p.space.Variables(y)[i] = complex(-p.Coupling[i]*n/p.Frequency, 0)
	}
}

// measure counts Im tr I in full, since the coupling is linear in the density.
func (p *phonons) measure(slice *propagate.Slice, y []complex128, collision []float64) {
	own, free, coupling := p.space.Probe(p.alone), 0.0, 0.0
	for i, g := range p.Coupling {
		mean, share := p.space.Variables(y)[i], imag(p.onSite(own, i))
		free += p.Frequency * (linalg.Abs2(mean) - real(p.line.Of(y)[i*(2*p.system.N+1)]))
		coupling += 2*g*real(mean)*real(slice.Density.At(i, i)) + share
		collision[i] -= share
	}
	slice.PhononEnergy += free + coupling
	slice.Extra = append(slice.Extra, free, coupling)
}

package theory

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
)

// phonons is the self-consistent Migdal approximation. The means <b_i> are plain variables. Their fluctuations have, for
// each momentum, a line D over (b_1 ... b_N, b†_1 ... b†_N), whose commutator is the metric. The diagrams are those of
// GW, with the bubble P of the densities, and with D^X of the displacement b + b†:
//
//	W_ij = g_i g_j D^X_ij,     Π_ij = g_i g_j P_ij
type phonons struct {
	*electrons
	*model.Phonons
	line             *twotime.Lines
	narrow, wide     *history.Layout // over the sites, and of D
	work             []*history.Row  // P, and then W
	bubble, closing  *products
	spread, displace *twotime.Sweep
}

func newPhonons(e *electrons) term {
	n, set := e.system.Sites, twotime.Mesh(1, e.whole().momenta())
	p := &phonons{electrons: e, Phonons: e.system.Model.Phonons(), narrow: e.space.Layout(n), wide: e.space.Layout(2 * n), work: e.space.NewRows(n, set)}
	metric := append(slices.Repeat([]float64{1}, n), slices.Repeat([]float64{-1}, n)...)
	p.line = e.space.NewLines(twotime.Kind{N: 2 * n, Statistics: dlr.Bosons, Metric: metric}, set)
	e.space.NewVariables(n)
	e.fields, e.rests = append(e.fields, p.addField), append(e.rests, p.rest)
	densities := vertex.SiteDensities(e.system.Basis)
	p.bubble, p.closing = newBubble(e.whole(), densities, p.work), newClosing(e.whole(), densities, p.work, 0.5)
	p.spread, p.displace = e.space.NewSweep(n, set, p.setPolarisation), e.space.NewSweep(n, set, p.setScreened)
	return p
}

// quadrants returns, for a column of a list of blocks over the sites, its place in each of the four quadrants of a list of D.
func (p *phonons) quadrants(list []complex128, column int) (bb, adjointB, bAdjoint, adjoints []complex128) {
	n := p.narrow.N
	at := 4*n*n*(column/n) + 2*n*(column%n)
	return list[at:][:n], list[at+n:][:n], list[at+2*n*n:][:n], list[at+2*n*n+n:][:n]
}

// setPolarisation has the metric on the left of Π.
func (p *phonons) setPolarisation(q int, piece history.Piece) {
	n := p.narrow.N
	for c, bubble := range p.narrow.Parts(p.work[q], piece) {
		out := p.wide.Parts(p.line.Sigma[q], piece)[c]
		for column := range len(bubble) / n {
			first, second, third, fourth := p.quadrants(out, column)
			for i, v := range bubble[column*n:][:n] {
				v = linalg.Scaled(p.Coupling[i]*p.Coupling[column%n], v)
				first[i], second[i], third[i], fourth[i] = v, -v, v, -v
			}
		}
	}
}

func (p *phonons) setScreened(q int, piece history.Piece) {
	n := p.narrow.N
	for c, out := range p.narrow.Parts(p.work[q], piece) {
		d := p.wide.Parts(p.line.G[q], piece)[c]
		for column := range len(out) / n {
			first, second, third, fourth := p.quadrants(d, column)
			for i, g := range p.Coupling {
				out[i+column*n] = linalg.Scaled(g*p.Coupling[column%n], first[i]+second[i]+third[i]+fourth[i])
			}
		}
	}
}

func (p *phonons) sigma(add bool) {
	if !p.space.Probing() {
		p.bubble.Apply(false)
		p.spread.Apply()
	}
	p.displace.Apply()
	p.closing.Apply(add)
}

// addField follows the system's Field.
func (p *phonons) addField(field, y []complex128) {
	n := p.narrow.N
	clear(p.line.Of(field))
	for own := range slices.Chunk(p.line.Of(field), 4*n*n) {
		for i := range n {
			own[i*(2*n+1)], own[(n+i)*(2*n+1)] = complex(p.Frequency, 0), complex(-p.Frequency, 0)
		}
	}
	rho := p.density(y)
	for i, g := range p.Coupling {
		mean := p.space.Variables(y)[i]
		p.space.Variables(field)[i] = complex(0, -p.Frequency)*mean + complex(0, -g*(p.system.Occupation(rho, i, basis.Up)+p.system.Occupation(rho, i, basis.Down))-p.system.H.PhononForces[i])
		p.shift(field, i, 2*g*real(mean))
	}
}

func (p *phonons) rest(y []complex128) {
	for i, n := range p.system.Densities(p.density(y)) {
		p.space.Variables(y)[i] = complex(-(p.Coupling[i]*n+p.system.H.PhononForces[i])/p.Frequency, 0)
	}
}

// measure counts Im tr I in full, since the coupling is linear in the density.
func (p *phonons) measure(m *measurement) {
	n, free, coupling := p.narrow.N, 0.0, floats.Sum(m.share())
	for i, g := range p.Coupling {
		mean := p.space.Variables(m.y)[i]
		free += p.Frequency * linalg.Abs2(mean)
		if p.Displacements {
			m.slice.Displacements[i] = 2 * real(mean)
		}
		for own := range slices.Chunk(p.line.Of(m.y), 4*n*n) {
			free -= p.Frequency * real(own[i*(2*n+1)]) / float64(len(p.work))
		}
		coupling += 2 * g * real(mean) * real(m.slice.Density.At(i, i))
	}
	m.slice.PhononEnergy += free + coupling
	m.columns[0], m.columns[1] = free, coupling
}

func (p *phonons) traits() traits {
	return traits{columns: PhononColumns, reach: func() float64 { return 8 * p.Frequency }}
}

// PhononColumns are those of any method with phonons.
var PhononColumns = []string{"energy_phonon", "energy_electron_phonon"}

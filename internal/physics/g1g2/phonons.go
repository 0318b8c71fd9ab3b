package g1g2

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// phonons is the self-consistent Migdal approximation under the ansatz for both kinds of particle (Karlsson, van Leeuwen, Pavlyukh,
// Perfetto and Stefanucci, Phys. Rev. Lett. 127, 036402). The means <b_i> move in the mean field, and each momentum is a mode.
type phonons struct {
	*model.Phonons // nil without any
	thermal        float64
	modes          []*mode
	at             int // of the means, among the variables
}

// mode has the correlation Y of the pairs of an electron and a hole with each b†_j, and the matrices n = <b†_j b_i> and m = <b†_i b†_j>
// of the fluctuations. With Z = V† Y, and the couplings g as a diagonal matrix,
//
//	i dY/dt = -Ω Y + (Q - P) g (n + m) - P g
//	i dn/dt = g Z - h.c.,     i dm/dt = -2Ω m - g Z - (g Z)ᵀ of the opposite momentum
type mode struct {
	pairSpace
	*model.Phonons
	opposite *mode

	background *timelocal.Background
	c          []complex128
	z, work    []complex128 // g Z, and a column or a matrix over the sites
}

func newPhonons(m *model.Model, f *frames, beta float64) (p phonons) {
	p.Phonons = m.Phonons()
	if p.Phonons == nil {
		return p
	}
	p.thermal = 1 / math.Expm1(beta*p.Frequency)
	densities := vertex.SiteDensities(f.Basis)
	for q := range f.Momenta {
		p.modes = append(p.modes, &mode{pairSpace: newPairSpace(densities, f, q), Phonons: p.Phonons})
	}
	for q, m := range p.modes {
		m.opposite = p.modes[f.Opposite(q)]
	}
	return p
}

func (m *mode) length() int { return (int(m.size) + 2*len(m.Operators)) * len(m.Operators) }

// split returns Y, n and m among the variables of a mode.
func (m *mode) split(c []complex128) (y, normal, anomalous []complex128) {
	sites := len(m.Operators)
	rest := c[int(m.size)*sites:]
	return c[:int(m.size)*sites], rest[:sites*sites], rest[sites*sites:][:sites*sites]
}

func (m *mode) allocate(workers int) {
	m.pairSpace.allocate(workers)
	sites := len(m.Operators)
	m.z, m.work = make([]complex128, sites*sites), make([]complex128, max(int(m.size), sites*sites))
}

func (m *mode) cost() timelocal.Cost {
	elements := float64(m.size) * float64(len(m.Operators))
	return timelocal.Cost{Memory: 3 * 16 * elements, KernelFlops: 16 * elements * float64(len(m.Operators)), PlainFlops: 100 * elements}
}

func (m *mode) coupling(site int) float64 { return m.background.Coupling * m.Coupling[site] }

func (m *mode) collide(c []complex128, b *timelocal.Background, _ *parallel.Pool) {
	m.c, m.background = c, b
	sites := len(m.Operators)
	for site := range sites {
		m.beginOperator(site, 0)
		multiple(m.work[:m.size], m.column(c, site), complex(m.coupling(site), 0))
		m.contract(m.work[:m.size], site)
	}
	clear(m.z)
	kernel.MulAdd(m.z, m.vAdjoint, c, sites, sites, int(m.size), 1)
	for at := range m.z {
		m.z[at] = linalg.Scaled(m.coupling(at%sites), m.z[at])
	}
}

func (m *mode) addCollision(z []complex128) { m.addEnds(z, 1/m.frames.Copies()) }

func (m *mode) setSlope(dc []complex128, pool *parallel.Pool) {
	sites := len(m.Operators)
	y, normal, anomalous := m.split(m.c)
	dy, dNormal, dAnomalous := m.split(dc)
	multiple(dy, y, complex(0, m.Frequency))
	for at := range normal {
		i, j := at%sites, at/sites
		m.work[at] = complex(0, -m.coupling(i)) * (normal[at] + anomalous[at])
		dNormal[at] = -1i * (m.z[at] - cmplx.Conj(m.z[j+i*sites]))
		dAnomalous[at] = 1i * (complex(2*m.Frequency, 0)*anomalous[at] + m.z[at] + m.opposite.z[j+i*sites])
	}
	kernel.MulAdd(dy, m.difference, m.work, int(m.size), sites, sites, 1)
	for site := range sites {
		kernel.Axpy(m.column(dy, site), complex(0, m.coupling(site)), m.column(m.p, site))
	}
	m.addDamping(dc, pool)
}

// couplingEnergy is that of the fluctuations, at the last collide.
func (p *phonons) couplingEnergy() (energy float64) {
	for _, m := range p.modes {
		energy += 2 * real(linalg.Trace(len(m.Operators), m.z)) / float64(len(p.modes))
	}
	return energy
}

// resetPhonons puts them at rest, with their thermal occupation.
func (p *Pairs) resetPhonons(c, rho []complex128) {
	for i, m := range p.phonons.modes {
		_, normal, _ := m.split(c[p.places[len(p.series)+i]:])
		linalg.AddDiagonal(p.Sites, normal, complex(p.phonons.thermal, 0))
	}
	for site := 0; site < p.Sites && p.phonons.Phonons != nil; site++ {
		c[p.phonons.at+site] = complex(-p.phonons.Coupling[site]*p.Densities(rho)[site]/p.phonons.Frequency, 0)
	}
}

// means returns the <b_i> among the variables. It is empty without phonons.
func (p *Pairs) means(c []complex128) []complex128 { return c[p.phonons.at:p.length] }

// Report implements timelocal.Reporter, with the columns of the phonons. The collision term has given half of their coupling energy to the interaction.
func (p *Pairs) Report(s *propagate.Slice, c []complex128) {
	if p.phonons.Phonons == nil {
		return
	}
	free, coupling := 0.0, p.phonons.couplingEnergy()
	s.InteractionEnergy -= coupling / 2
	for _, m := range p.phonons.modes {
		_, normal, _ := m.split(m.c)
		free += m.Frequency * real(linalg.Trace(p.Sites, normal)) / float64(p.Momenta)
	}
	for site, mean := range p.means(c) {
		free += p.phonons.Frequency * linalg.Abs2(mean)
		if p.phonons.Displacements {
			s.Displacements[site] = 2 * real(mean)
		}
		coupling += 2 * p.phonons.Coupling[site] * real(mean) * real(s.Density.At(site, site))
	}
	s.PhononEnergy = free + coupling
	copy(s.Extra[max(0, len(s.Extra)-2):], []float64{free, coupling})
}

// Heating returns by how much the occupation of the phonons' fluctuations exceeds what their temperature and their coupling account for.
func (p *Pairs) Heating(c []complex128) (excess float64) {
	for i, m := range p.phonons.modes {
		_, normal, _ := m.split(c[p.places[len(p.series)+i]:])
		for site, g := range m.Coupling {
			dressing := 2 * g * g / (m.Frequency * m.Frequency) * (1 + 2*p.phonons.thermal)
			excess = max(excess, real(normal[site*(p.Sites+1)])-p.phonons.thermal-dressing)
		}
	}
	return excess
}

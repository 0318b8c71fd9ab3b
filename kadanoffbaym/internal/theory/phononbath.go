package theory

import (
	"math"
	"math/bits"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
)

// phononBath is the lowest order in phonons that stay in equilibrium: Σ_ii = i D G_ii, where D is that of the displacements
// of one site, summed over its spectrum. It takes energy, but no electrons.
type phononBath struct {
	*electrons
	model.Bath
	line    *history.Row // D at each site
	closing *products
	inflow  []float64

	horizon              int // the steps that the quadrature resolves
	frequencies, weights []float64
	imaginary            []complex128    // each mode's weight at each imaginary node, if it is absorbed
	realTime             [2][]complex128 // D< and D> - D<, by the distance in steps
	mixed, turns         []complex128
}

func newPhononBath(s setting) term {
	rows := s.space.NewRows(s.system.Sites, twotime.Copies(1))
	b := &phononBath{electrons: s.electrons, Bath: s.system.Model.Bath(), line: rows[0], inflow: make([]float64, s.system.Sites), mixed: make([]complex128, s.space.Rank())}
	b.closing = newClosing(s, vertex.SiteDensities(s.system.Basis), rows, 0.5)
	return b
}

// resolve makes the quadrature fit a step. It depends on that step alone, so that a run can be extended.
func (b *phononBath) resolve(step int) {
	s, horizon := b.space, 1<<bits.Len(uint(step|63))
	if horizon == b.horizon {
		return
	}
	modes := band{
		energy: func(x float64) float64 { return b.Cutoff * x }, parameter: func(e float64) float64 { return e / b.Cutoff },
		weight: func(x float64) float64 { return b.Cutoff * b.Spectrum(b.Cutoff*x) }, speed: b.Cutoff,
	}
	b.frequencies, b.weights = modes.levels(max(float64(horizon)*s.Dt, 1000/b.Cutoff), s.Beta(), 0) // fine enough for the spectrum's own peaks
	b.horizon, b.imaginary, b.turns = horizon, nil, make([]complex128, len(b.weights))
	for k, omega := range b.frequencies {
		for a := range s.Rank() {
			b.imaginary = append(b.imaginary, complex(b.weights[k]*s.Basis.Kernel(a, omega)/math.Tanh(s.Beta()*omega/2), 0))
		}
	}
}

// setLine has D<(t) = -i Σ g² [n exp(-iΩt) + (1 + n) exp(iΩt)], and its continuation to t + iτ.
func (b *phononBath) setLine() {
	s, n := b.space, b.system.Sites
	for distance := len(b.realTime[0]); distance < max(s.Step+1, s.Times-s.Step); distance++ {
		b.resolve(distance)
		var lesser, spectral complex128
		for k, omega := range b.frequencies {
			sin, cos := math.Sincos(omega * float64(distance) * s.Dt)
			lesser += complex(b.weights[k]*sin, -b.weights[k]*cos/math.Tanh(s.Beta()*omega/2))
			spectral -= complex(2*b.weights[k]*sin, 0)
		}
		b.realTime[0], b.realTime[1] = append(b.realTime[0], lesser), append(b.realTime[1], spectral)
	}
	for j := range s.Times {
		for c, list := range [2][]complex128{b.line.Lesser, b.line.Retarded} {
			v := b.realTime[c][max(s.Step-j, j-s.Step)]
			if j > s.Step {
				v = complex(-real(v), imag(v))
			}
			for i := range n {
				list[j*n*n+i*(n+1)] = v
			}
		}
	}
	if s.Origin > 0 || s.Rank() == 0 { // a window has cut the mixed component off
		return
	}
	b.resolve(s.Step)
	for k, omega := range b.frequencies {
		sin, cos := math.Sincos(omega * float64(s.Step) * s.Dt)
		b.turns[k] = complex(cos, sin)
	}
	clear(b.mixed)
	kernel.MulAdd(b.mixed, b.imaginary, b.turns, s.Rank(), 1, len(b.turns), 1)
	for a, v := range b.mixed {
		other := b.mixed[s.Rank()-1-a]
		for i := range n {
			b.line.Mixed[a*n*n+i*(n+1)] = complex(imag(v)-imag(other), -real(v)-real(other))
		}
	}
}

func (b *phononBath) sigma(add bool) {
	b.setLine()
	b.closing.Apply(add)
}

func (b *phononBath) measure(m *measurement) { m.reservoir(m.alone[m.term], b.inflow) }

func (b *phononBath) traits() traits {
	return traits{reservoir: true, reach: func() float64 { return 3 * b.Cutoff }}
}

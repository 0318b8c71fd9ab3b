package reservoir

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// Stationary is a channel under a Hamiltonian that no longer changes. Its energies are those of the rows that it acts on.
type Stationary struct {
	Mode
	Vector []complex128 // w without the strength and without its turning, over the Rows
	Ensemble
	// Shape, if not nil, multiplies the width of a wide band at a distance from its chemical potential.
	Shape func(distance float64) float64

	centre float64 // of a chain's band
}

// Settle returns the channels of a system that has been set to a time.
func Settle(s *meanfield.System, run Ensemble, t float64) (all []*Stationary) {
	for _, r := range All(s.Model, s.Basis) {
		for _, c := range r.Channels {
			shift, own := r.Shift(s.H, c.Sites[0])-s.Frame(), r.Filling(run)
			channel := &Stationary{Mode: Mode{r, c}, Ensemble: Ensemble{own.Beta, r.Charge * (own.Mu + shift)}, centre: r.Charge * (r.OnSite + shift)}
			for i, site := range c.Sites {
				turn := r.Turn(r.Phase(s.Model, s.H, t, site) - r.Phase(s.Model, s.H, t, c.Sites[0]))
				channel.Vector = append(channel.Vector, linalg.Scaled(c.Amplitudes[i], turn))
			}
			all = append(all, channel)
		}
	}
	return all
}

// Retarded is σ^R in the upper half plane, or just above the real axis. It ignores a Shape.
func (c *Stationary) Retarded(z complex128) complex128 {
	if c.Gamma > 0 {
		return complex(0, -c.Gamma/2)
	}
	x, edge := complex(real(z)-c.centre, math.Abs(imag(z))), complex(2*c.Hopping, 0)
	return complex(2*c.Coupling*c.Coupling, 0) / (x + cmplx.Sqrt(x-edge)*cmplx.Sqrt(x+edge))
}

// Width is -2 Im σ^R.
func (c *Stationary) Width(omega float64) float64 {
	if c.Gamma > 0 && c.Shape != nil {
		return c.Gamma * c.Shape(omega-c.Mu)
	}
	return -2 * imag(c.Retarded(complex(omega, 0)))
}

// Occupation is that of the channel's levels.
func (c *Stationary) Occupation(omega float64) float64 {
	return dlr.Fermi(c.Beta * (omega - c.Mu))
}

// Edges returns those of a chain's band. A wide band has none.
func (c *Stationary) Edges() []float64 {
	if c.Gamma > 0 {
		return nil
	}
	return []float64{c.centre - 2*c.Hopping, c.centre + 2*c.Hopping}
}

// Add adds a multiple of w w† to a block of n rows.
func (c *Stationary) Add(block []complex128, n int, factor complex128) {
	for b, column := range c.Rows {
		for a, row := range c.Rows {
			block[row+n*column] += factor * c.Vector[a] * cmplx.Conj(c.Vector[b])
		}
	}
}

// Between is w† X w' for a block of n rows, with the w' of another channel.
func (c *Stationary) Between(block []complex128, n int, other *Stationary) (sum complex128) {
	for b, column := range other.Rows {
		for a, row := range c.Rows {
			sum += cmplx.Conj(c.Vector[a]) * block[row+n*column] * other.Vector[b]
		}
	}
	return sum
}

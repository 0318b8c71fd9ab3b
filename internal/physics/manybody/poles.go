package manybody

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/lanczos"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// Pole is a term Weight exp(-i Energy t).
type Pole struct{ Energy, Weight float64 }

// The range of the number of Lanczos steps for the poles.
const (
	minPoleSteps = 60 // resolves every pole of a dimer, however short the span
	MaxPoleSteps = 5000
)

// ErrSpanTooLong says that MaxPoleSteps do not reach the time that was asked for.
var ErrSpanTooLong = errors.New("the Lanczos iteration does not reach that time")

// AdditionPoles returns, in ascending order, poles whose sum is <c_site(t) c†_site> under the
// undriven H, to about 1e-12 for |t| <= span. They are the nodes and weights of the Gauss quadrature
// of the spectrum, so only those that stand apart by more than 1/span need be true excitations.
// Since each state's own energy is taken off H, one iteration serves a whole ensemble.
func (s *State) AdditionPoles(ctx context.Context, site int, span float64) ([]Pole, error) {
	x := s.NewExcited(Add, 1, s.ensemble.pool)
	x.Set(s, site)
	for _, l := range x.links {
		for up := range l.target.ups.masks {
			linalg.Scale(l.target.row(x.psi, up), math.Sqrt(l.weight))
		}
	}
	e := x.ensemble
	norm := e.norm(x.psi)
	if norm < 1e-100 {
		return nil, nil
	}
	linalg.Scale(x.psi, 1/norm)
	var t lanczos.Tridiagonal
	// After m steps the error is at most span^2m / (2m)! times the squared off-diagonal elements.
	logBound := 0.0
	for m, v, next := 1.0, x.psi, e.vector(0); m <= MaxPoleSteps; m, v, next = m+1, next, v {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		t.Extend(krylovSpace{e}, next, v, nil)
		off := t.Off[len(t.Off)-1]
		logBound += math.Log(off * off * span * span / (2 * m * (2*m - 1)))
		if exhausted := off*span < 1e-7 && off < 1e-10*e.scale(); exhausted || m >= minPoleSteps && logBound < math.Log(1e-14) {
			return polesOf(&t, norm*norm, e.scale())
		}
	}
	return nil, ErrSpanTooLong
}

// polesOf returns the eigenvalues with the squares of their vectors' first elements, times a total weight.
func polesOf(t *lanczos.Tridiagonal, total, scale float64) ([]Pole, error) {
	energies, first, converged := t.Poles(scale)
	if !converged {
		return nil, errors.New("the poles of the Green function do not converge")
	}
	var poles []Pole
	for k, energy := range slices.Backward(energies) {
		p, last := Pole{energy, total * first[k] * first[k]}, len(poles)-1
		switch {
		case p.Weight < 1e-16:
		case last >= 0 && p.Energy-poles[last].Energy < 1e-9*scale: // rounding makes the iteration find a pole again
			poles[last].Weight += p.Weight
			poles[last].Energy += (p.Energy - poles[last].Energy) * p.Weight / poles[last].Weight
		default:
			poles = append(poles, p)
		}
	}
	return poles, nil
}

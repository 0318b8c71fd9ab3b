package functional

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/kadanoffbaym/internal/theory"
)

// ofSelfEnergy returns the functional that the terms of package theory derive from. The rest of a Bethe lattice is one of those.
func (e *evaluation) ofSelfEnergy() (c correlation, err error) {
	c.sigma = make([]complex128, len(e.g))
	for _, term := range theory.Summands(e.matsubara, e.g) {
		trace := e.traces.Trace(term.Sigma, e.g)
		cmplxs.Add(c.sigma, term.Sigma)
		c.energy += term.Energy * trace
		if term.Ratios == nil {
			c.phi += trace / term.Lines
			continue
		}
		ratios := term.Ratios()
		for _, k := range ratios {
			n := int(math.Round(math.Sqrt(float64(len(k) / e.basis.Rank))))
			if err := e.defined(term.Pairs, n, e.bosons.At(k, 0)); err != nil {
				return c, err
			}
			c.phi += term.Weight / float64(len(ratios)) * e.ladder(n, k)
		}
	}
	return c, nil
}

// ladder is Tr[ln(1 - K) + K] for an n x n function.
func (e *evaluation) ladder(n int, k []complex128) float64 {
	return e.traces.Sum(e.ctx, e.bosons, func(f int) float64 {
		ratio := e.bosons.At(k, f)
		firstOrder := real(linalg.Trace(n, ratio))
		return firstOrder + linalg.LogOneMinus(n, ratio)
	})
}

// undefined is a logarithm that does not exist.
type undefined struct {
	functional, channel string
	eigenvalue          float64
}

func (u *undefined) Error() string {
	return fmt.Sprintf("%s is undefined on this G: the argument of its logarithm has the eigenvalue %.6g at zero frequency, in the %s channel; "+
		"take a weaker interaction, a higher temperature, or second-born, which has no such logarithm", u.functional, u.eigenvalue, u.channel)
}

// defined tests ln(1 - K) at zero frequency, where K is largest. It takes the eigenvalues, since two
// negative ones leave the determinant positive.
func (e *evaluation) defined(channel string, n int, ratio []complex128) error {
	if lowest := 1 - largestEigenvalue(n, ratio); !(lowest > 0) {
		return &undefined{e.Functional, channel, lowest}
	}
	return nil
}

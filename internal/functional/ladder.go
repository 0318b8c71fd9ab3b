package functional

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/linalg"
)

// ofSelfEnergy returns the functional that a self-energy of package theory derives from. With K the
// ratio of its geometric series, and a mean over the momenta that K has,
//
//	second order:  Φc = ¼ Tr(Σc G)
//	T-matrices:    Φc = Tr[ln(1 - K) + K]
//	GW:            Φc = ½ Tr[ln(1 - K) + K]
//
// The rest of a Bethe lattice counts as a self-energy Δ = t² G, with Φ = ½ Tr(Δ G).
func (e *evaluation) ofSelfEnergy() (c correlation, err error) {
	c.sigma, _ = e.matsubara.Evaluate(e.g)
	if e.Model.Bethe() {
		c.kinetic = linalg.Abs2(e.system.H.Hops[0]) * e.traces.Trace(e.g, e.g)
	}
	kernels := e.matsubara.Kernels()
	if c.phi = c.kinetic / 2; kernels == nil {
		c.phi += (e.traces.Trace(c.sigma, e.g) - c.kinetic) / 4
		return c, nil
	}
	weight, channel := 1/float64(len(kernels)), particleParticle
	switch e.Functional {
	case "gw":
		weight, channel = weight/2, "density"
	case "t-matrix-ph":
		channel = "spin"
	}
	for _, k := range kernels {
		n := int(math.Round(math.Sqrt(float64(len(k) / e.basis.Rank))))
		if err := e.defined(channel, n, e.bosons.At(k, 0)); err != nil {
			return c, err
		}
		c.phi += weight * e.ladder(n, k)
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

const particleParticle = "particle-particle"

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

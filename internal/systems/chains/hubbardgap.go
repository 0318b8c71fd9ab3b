package chains

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/physics/dimer"
)

// betheGap is the exact charge gap of the chain (eq. 378), with y = cosh x:
//
//	(16/U) ∫₀ dx sinh²x / sinh(2π cosh x / U)
func betheGap(u float64) float64 {
	a := 2 * math.Pi / u
	integrand := func(x float64) float64 { return math.Pow(math.Sinh(x), 2) / math.Sinh(a*math.Cosh(x)) }
	return 16 / u * quadrature.Integral(integrand, 0, math.Acosh(1+45/a), 200)
}

// fermiRing is the ring that has the momentum π/2, where the gap is smallest.
func fermiRing(sites int, u float64) hubbardRing {
	return hubbardRing{sites, u, math.Pi * float64(sites/2%2)}
}

// gapRings are the lengths that the gap is extrapolated from.
var gapRings = [...]int{4, 6, 8}

// gaps compares the estimates of the charge gap at one U.
type gaps struct {
	bethe, dimer float64
	ring         float64 // of the longest of gapRings
	extrapolated float64 // by the parabola in 1/L through all of them
}

func findGaps(ctx context.Context, u float64) (g gaps, err error) {
	g.bethe, g.dimer = betheGap(u), dimer.Dimer{U: u, Hopping: 1}.Alpha()*u
	for _, sites := range gapRings {
		g.ring, err = fermiRing(sites, u).gap(ctx)
		if err != nil {
			return g, err
		}
		lagrange := 1.0
		for _, other := range gapRings {
			if other != sites {
				lagrange *= float64(sites) / float64(sites-other)
			}
		}
		g.extrapolated += lagrange * g.ring
	}
	return g, nil
}

package hydrogen

import (
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/systems/level/leveltest"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var example = leveltest.Example{Study: Study}

// The numbers come from an independent quadrature.
func TestTablesMatchTheReference(t *testing.T) {
	r := example.Passes(t, 1e-12, "system.centres=[1, 2]", "system.extent=3", "system.points=7")
	holes := leveltest.Column(t, r, "hole", "hole")
	Near(t, "the hole at r = 1, R = 0.5", holes[1], -0.536610608871, 1e-9)
	Near(t, "the hole at r = 2, R = 2.5", holes[7+5], -0.0734524784302, 1e-9)
	Near(t, "Vxc at r = 1", leveltest.Column(t, r, "potential", "Vxc")[2], -0.729329433527, 1e-9)
}

func TestHoleIsTheAngularIntegralOfTheDensityEvenAtTinyRadii(t *testing.T) {
	for _, c := range [][2]float64{{0, 0}, {0, 1}, {1, 0}, {1e-9, 2e-9}, {1e-200, 1e-200}, {3, 1e-12}, {1e-7, 2}, {0.3, 1.7}, {9, 4}} {
		r, distance := c[0], c[1]
		want := -2 * math.Pi * quadrature.Integral(func(y float64) float64 {
			return density(math.Sqrt(r*r + distance*distance + 2*r*distance*y))
		}, -1, 1, 100)
		Near(t, "the ratio to the quadrature", hole(r, distance)/want, 1, 1e-12)
	}
}

func TestLocalPotentialIsThatOfThePolarisedGas(t *testing.T) {
	fermi := math.Cbrt(6 * math.Pi * math.Pi * density(0.7))
	Near(t, "the local potential", localPotential(0.7), -3*fermi/(2*math.Pi), 1e-14)
}

func TestSumRulesHoldOverTheWholeRange(t *testing.T) {
	Near(t, "Vxc at the nucleus", example.Passes(t, 1e-12).Values["vxc_at_nucleus"], -1, 1e-12)
	example.Passes(t, 1e-11, "system.extent=100")
	example.Passes(t, 1e-12, "system.extent=0.001")
}

func TestBadInputAndCancellation(t *testing.T) {
	example.Refuses(t, "system.centres", "system.centres=[1, -1]")
	example.Refuses(t, "too many", "system.centres=[1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1]")
	example.Refuses(t, "system.points", "system.points=1")
	example.Stops(t)
}

package reservoir

import (
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestPolesGiveTheFermiFunctionAndItsTransform(t *testing.T) {
	for _, beta := range []float64{0.01, 1, 10, 1e3, 1e6} {
		poles := Poles(beta, Top(beta, 800))
		for _, x := range []float64{1e-4, 0.05, 0.7, 13} {
			fermi, transform := 0.5, 0.0
			for _, p := range poles {
				fermi -= 2 * p.Weight * x / (x*x + p.Rate*p.Rate)
				transform += p.Weight * math.Exp(-p.Rate*(x+0.05))
			}
			Near(t, "the Fermi function", fermi, dlr.Fermi(beta*x), 1e-8)
			Near(t, "its transform", transform, 1/(2*beta*math.Sinh(math.Pi*(x+0.05)/beta)), 1e-8)
		}
		Below(t, "the number of poles", float64(len(poles)), 150)
	}
}

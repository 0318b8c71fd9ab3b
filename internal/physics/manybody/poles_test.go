package manybody_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

func TestAdditionPolesSumToTheEvolvedGreenFunction(t *testing.T) {
	const span, site = 25, 1
	triangle, chain := Triangle(2), Quench(6, 4, 0)
	triangle.Drives, chain.Drives = nil, nil
	for _, c := range []struct {
		spec    model.Spec
		initial model.Initial
	}{{triangle, Warm}, {triangle, model.Initial{Beta: math.Inf(1), Electrons: 3}}, {chain, model.Initial{Beta: math.Inf(1), Electrons: 6}}} {
		m, pool := Must(model.New(c.spec)), parallel.New(1)
		s, _, err := manybody.Prepare(t.Context(), m, c.initial, pool)
		if err != nil {
			t.Fatal(err)
		}
		var sum complex128
		for _, p := range Must(s.AdditionPoles(t.Context(), site, span)) {
			sum += cmplx.Rect(p.Weight, -p.Energy*span)
		}
		x, g := s.NewExcited(manybody.Add, 1, pool), manybody.NewCorrelation(m.Sites(), 1)
		x.Set(s, site)
		if err := x.Evolve(0, span); err != nil {
			t.Fatal(err)
		}
		g.Correlate(s, x, nil)
		Below(t, "the error of the sum", cmplx.Abs(sum-1i*g.G[site]), 1e-11)
	}
}

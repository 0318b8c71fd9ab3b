package kohnsham

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/model"
)

// Invert returns the state at a temperature that has the densities on the diagonal of rho. The constant in its
// potential is such that u has no mean. At beta = inf, levels that meet at μ share their electrons.
func Invert(ctx context.Context, m *model.Model, beta float64, rho []complex128) (*State, error) {
	n := m.Sites()
	wanted := Diagonal(n, rho)
	if i := slices.IndexFunc(wanted, func(d float64) bool { return !(d > 1e-10 && d < 1-1e-10) }); i >= 0 {
		return nil, fmt.Errorf("the initial density is not representable: site %d holds %.3g electrons, and no finite potential makes a site empty or full", i+1, 2*wanted[i])
	}
	electrons := 2 * floats.Sum(wanted)
	if whole := math.Round(electrons); math.Abs(electrons-whole) < 1e-10 { // or rounding would place μ in a gap
		electrons = whole
	}
	p := newProblem(ctx, m, model.Initial{Beta: beta, Electrons: electrons})
	missing := func(s *State) []float64 {
		r := floats.SubTo(make([]float64, n), wanted, Diagonal(n, s.Density))
		floats.AddConst(-mean(r), r)
		return r
	}
	s, arrived := p.cool(Hartree(p.h.Interaction, rho), func(from []float64, beta float64) *State {
		return p.newton(from, beta, 1, missing, func(s *State, r []float64) { SolveUpToConstant(s.susceptibilityAtFixedNumber(), r) })
	})
	if !arrived {
		return nil, errors.Join(ctx.Err(), errors.New("no Kohn-Sham potential was found that has the initial density"))
	}
	s.Shift(-mean(s.Remainder(p.h.Interaction)))
	return s, nil
}

package kohnsham

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Invert returns the states at a temperature that have the densities on the diagonals of rho, a list of the system's blocks. The constant in each
// potential is such that u has no mean. At beta = inf, levels that meet at μ share their electrons.
func Invert(ctx context.Context, system *meanfield.System, beta float64, rho []complex128) (all States, _ error) {
	n, guess := system.N, hartree(system, rho)
	for sector := range system.Sectors {
		p := newProblem(ctx, system, model.Initial{Beta: beta})
		p.h = system.Block(p.h, sector, 0)
		s, err := p.invert(Diagonal(n, system.Block(rho, sector, 0)), guess[sector*n:][:n])
		if err != nil {
			return nil, err
		}
		all = append(all, s)
	}
	for _, s := range all.withHartree(system) {
		s.Shift(-mean(s.Remainder()))
	}
	return all, nil
}

// invert finds the state of one sector.
func (p *problem) invert(wanted, guess []float64) (*State, error) {
	n := len(wanted)
	if i := slices.IndexFunc(wanted, func(d float64) bool { return !(d > 1e-10 && d < 1-1e-10) }); i >= 0 {
		return nil, fmt.Errorf("the initial density is not representable: site %d holds %.3g electrons of a spin, and no finite potential makes it empty or full", i+1, wanted[i])
	}
	electrons := 2 * floats.Sum(wanted)
	if whole := math.Round(electrons); math.Abs(electrons-whole) < 1e-10 { // or rounding would place μ in a gap
		electrons = whole
	}
	p.initial.Electrons = electrons
	missing := func(s States) []float64 {
		r := floats.SubTo(make([]float64, n), wanted, Diagonal(n, s[0].Density))
		floats.AddConst(-mean(r), r)
		return r
	}
	s, arrived := p.cool(guess, func(from []float64, beta float64) States {
		return p.newton(from, beta, 1, missing, func(s States, r []float64) { SolveUpToConstant(s[0].susceptibilityAtFixedNumber(), r) })
	})
	if !arrived {
		return nil, errors.Join(p.ctx.Err(), errors.New("no Kohn-Sham potential was found that has the initial density"))
	}
	return s[0], nil
}

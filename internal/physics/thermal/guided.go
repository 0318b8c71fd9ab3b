package thermal

import (
	"context"

	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Guide lets a theory whose states are free electrons, and which minimises the free energy of Hartree-Fock among fewer
// of them, take part in the search. Given its own solution, which may be nil, it returns the lowest of that and of those
// which solve finds near the mean field's, and warns as HartreeFock does. Where solve fails, it returns nil.
func Guide(ctx context.Context, system *meanfield.System, initial model.Initial, own *State, solve func(near *State) *State) (*State, error) {
	hf := newHartreeFock(ctx, system, initial)
	if hf.unique() {
		return own, nil
	}
	found, err := hf.search()
	if err != nil { // a mean field without a state is no guide
		return own, ctx.Err()
	}
	own = hf.lower(own, solve(found.kept))
	if found.lower != nil && own != nil {
		lower := hf.lower(own, solve(found.lower))
		if lower != own {
			hf.warnOfLower(own, lower, hf.freeEnergy(own)-hf.freeEnergy(lower))
		}
	}
	return own, ctx.Err()
}

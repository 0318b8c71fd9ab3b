package thermal

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
)

// warnOfLower says that the state which the run keeps lies above another, and how to get that.
func (hf *hartreeFock) warnOfLower(kept, lower *State, by float64) {
	potential := "grand potential"
	if hf.initial.Electrons != 0 {
		potential = "free energy"
	}
	by *= hf.system.Model.Hbar()
	if hf.chosen() {
		journal.Warn(hf.ctx, fmt.Sprintf("initial.seed leads to a metastable state: another has a %s that is lower by %.3g; set initial.seed = %s to start from the lowest",
			potential, by, hf.namedSeed(true)))
		return
	}
	journal.Warn(hf.ctx, fmt.Sprintf("the initial state keeps a symmetry of the model, but is unstable: a state that breaks it has a %s that is lower by %.3g; set initial.seed = %s to start from that",
		potential, by, hf.seedFor(kept, lower)))
}

// warnOfSaddle says that a lower state exists, but was not found.
func (hf *hartreeFock) warnOfSaddle() {
	journal.Warn(hf.ctx, "the initial state is an unstable solution, and the search for the lower one does not converge; try a smaller beta or a weaker interaction")
}

// namedSeed returns a value of initial.seed that lets the search take the lowest state. All names do.
func (hf *hartreeFock) namedSeed(magnetic bool) string {
	switch {
	case hf.system.Kind == basis.Spinor:
		return `"noncollinear"`
	case magnetic && hf.system.Model.Staggered() != nil:
		return `"neel"`
	case hf.system.Kind == basis.Nambu && !magnetic:
		return `"pairing"`
	}
	return `"charge"`
}

// longestSeed is the number of sites up to which a message spells a seed out.
const longestSeed = 64

// seedFor returns the value of initial.seed that leads from a symmetric state to a lower one.
func (hf *hartreeFock) seedFor(kept, lower *State) string {
	before, after := hf.system.Moments(kept.Density), hf.system.Moments(lower.Density)
	magnetic := !slices.EqualFunc(before, after, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 })
	if !magnetic || hf.system.Model.Staggered() != nil || hf.system.Sites > longestSeed || hf.system.Mixed() {
		return hf.namedSeed(magnetic)
	}
	var words []string
	for i, moment := range after {
		after[i] = math.Round(moment*1000)/1000 + 0 // without a negative zero
		words = append(words, fmt.Sprint(after[i]))
	}
	if !hf.leadsTo(after, lower) {
		return hf.namedSeed(false)
	}
	return "[" + strings.Join(words, ", ") + "]"
}

// leadsTo reports whether a seed of moments gives a state as low as a given one.
func (hf *hartreeFock) leadsTo(seed []float64, target *State) bool {
	if target.Basis != nil { // a correlated state is not worth a second search
		return true
	}
	seeded := *hf
	seeded.ctx, seeded.initial.Seed = context.Background(), seed
	s, err := seeded.byCooling()
	if err == nil {
		s, _, err = seeded.downhill(s)
	}
	return err == nil && hf.lower(s, target) == s
}

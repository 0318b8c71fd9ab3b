// Package thermal finds the self-consistent initial state, in Hartree-Fock or with a
// correlation self-energy on the imaginary branch. Everything here is per spin.
//
// A solution is first followed down from a high temperature. Unless it is known to be the only one, its
// stability is then tested and further starts are tried, and the lowest state that keeps the symmetries of H
// is taken. The long loops are those of package journal, which also takes the warnings.
package thermal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/root"
	"github.com/keldysh-go/keldysh/model"
)

// State is a solution. A ground state has a finite Beta, at which its gap leaves no
// thermal occupation.
type State struct {
	twotime.Origin // in Hartree-Fock, without Basis and G
	Beta           float64
	Levels         []float64 // of the mean field, ascending; only in Hartree-Fock

	span float64 // the energy that its basis spans
}

// gap is the distance from μ to the nearest level.
func (s *State) gap() float64 {
	gap := math.Inf(1)
	for _, e := range s.Levels {
		gap = min(gap, math.Abs(e-s.Mu))
	}
	return gap
}

// Gap is the distance between the levels on either side of μ.
func (s *State) Gap() float64 {
	above, _ := slices.BinarySearch(s.Levels, s.Mu)
	if above == 0 || above == len(s.Levels) {
		return math.Inf(1)
	}
	return s.Levels[above] - s.Levels[above-1]
}

// WarnIfWarm speaks for a method that correlates the state by switching. That keeps the occupations of the
// mean field, which are those of the correlated state only if they are 0 or 1.
func (s *State) WarnIfWarm(ctx context.Context, method string) {
	const cold = 14 // beta times the distance from μ, for occupations within 1e-6 of 0 and 1
	if s.Beta*s.gap() < cold {
		journal.Warn(ctx, method+" switches the correlation on slowly, so at this temperature its state is thermal only to first order in the interaction; "+
			"raise beta, or compare with kbe")
	}
}

const (
	frozen      = 34   // beta times gap beyond which occupations are 0 or 1 to rounding
	smallestGap = 1e-4 // of the energy scale; anything less counts as no gap
)

func isFrozen(s *State) bool { return s.Beta*s.gap() >= frozen }

func (hf *hartreeFock) noGap(s *State) *model.Error {
	return &model.Error{Key: "initial.beta", Reason: fmt.Sprintf(
		"beta = inf needs a gap, but a level lies at the chemical potential %.6g, so the ground state is degenerate; use a finite beta or another filling",
		math.Round(hf.system.Model.Hbar()*s.Mu*1e6)/1e6)}
}

var errNoConvergence = errors.New("the initial state does not converge")

// unlessDiverged drops the error of an attempt that merely did not converge.
func unlessDiverged(s *State, err error) (*State, error) {
	if errors.Is(err, errNoConvergence) {
		return nil, nil
	}
	return s, err
}

// slot is a variable of a loop that holds a state, or nil.
type slot struct{ state **State }

func (v slot) Pack() [][]complex128 {
	s, nodes := *v.state, dlr.Nodes{}
	if s == nil {
		return nil
	}
	if s.Basis != nil {
		nodes = s.Basis.Nodes
	}
	return append([][]complex128{
		packing.Append(nil, s.Beta, s.Mu, s.span), s.Density, packing.Append(nil, s.Levels...),
		packing.Append(nil, nodes.Times...), packing.Append(nil, nodes.Frequencies...),
	}, s.G...)
}

func (v slot) Unpack(arrays [][]complex128) {
	if len(arrays) == 0 {
		*v.state = nil
		return
	}
	numbers := packing.Reals(arrays[0])
	s := &State{Origin: twotime.Origin{Mu: numbers[1], Density: arrays[1]}, Beta: numbers[0], span: numbers[2], Levels: packing.Reals(arrays[2])}
	if len(arrays[3]) > 0 {
		s.G = arrays[5:]
		s.Basis, _ = dlr.New(s.Beta, dlr.Nodes{Times: packing.Reals(arrays[3]), Frequencies: packing.Reals(arrays[4])}) // these nodes have made one before
	}
	*v.state = s
}

// Fill returns the chemical potential that puts count electrons into the ascending levels. It
// balances electrons above against holes below, so that in a gap it stays well defined.
func Fill(levels []float64, beta, count float64) float64 {
	filled := int(count)
	if float64(filled) == count && beta*(levels[filled]-levels[filled-1]) > 1000 {
		return (levels[filled] + levels[filled-1]) / 2
	}
	low, high := levels[0]-750/beta, levels[len(levels)-1]+750/beta
	mu := (levels[min(filled, len(levels)-1)] + levels[max(0, int(math.Ceil(count))-1)]) / 2
	for iteration := range 200 {
		excess, slope := float64(filled)-count, 0.0
		for a, e := range levels {
			sign := 1.0 // an electron
			if a < filled {
				sign = -1
			}
			f := dlr.Fermi(sign * beta * (e - mu))
			excess, slope = excess+sign*f, slope+beta*f*(1-f)
		}
		if excess < 0 {
			low = mu
		} else {
			high = mu
		}
		next := mu - excess/slope
		if excess == 0 || next == mu {
			return mu
		}
		if math.Abs(beta*(next-mu)) < 1e-9 { // Newton's step leaves the square of that
			return next
		}
		if !(next > low && next < high) || iteration > 30 {
			next = (low + high) / 2
		}
		mu = next
	}
	return mu
}

// FindRoot is root.Find, whose failure is one to converge.
func FindRoot(x, step, tolerance float64, f func(float64) (float64, error)) error {
	err := root.Find(x, step, tolerance, f)
	if errors.Is(err, root.ErrNone) {
		return errNoConvergence
	}
	return err
}

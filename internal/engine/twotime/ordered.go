package twotime

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// State is a state of an atom, or several that are alike.
type State struct{ Electrons, Multiplicity float64 }

// NewPseudoParticles declares a line for each state of one atom. Such a line goes round the contour
// only once, so its row Retarded is the greater function. Its block of y is the probability of one state.
func (s *Space) NewPseudoParticles(states []State) *Lines {
	f := s.NewLines(Kind{N: 1, Statistics: dlr.Ordered}, Copies(len(states)))
	f.states, f.shift = states, math.NaN()
	return f
}

// solveOrdered solves the Dyson equations of an atom, with its levels shifted so that the probabilities
// add up to 1. The logarithm of their sum falls with the shift, at most as fast as β.
func (m *Matsubara) solveOrdered(f *Lines, g, field, sigma []complex128, mu float64) {
	b, r := m.Basis, m.Rank()
	levels, operators := make([]float64, len(f.members)), make([][]complex128, len(f.members))
	for i, l := range f.members {
		levels[i] = real(l.own(field)[0]) - mu*f.states[i].Electrons
		if sigma != nil {
			operators[i] = b.Correlation(1, l.of(sigma), dlr.Ordered)
		}
	}
	if lowest := -slices.Min(levels); !(f.shift > lowest) || sigma == nil { // the self-energy only lowers the levels
		f.shift = lowest
	}
	free, matrix, pivots := make([]complex128, r), make([]complex128, r*r), make([]int, r)
	slope, lastShift, lastLog := -b.Beta, math.NaN(), 0.0
	for range 200 {
		sum, size := 0.0, 0.0
		for i, l := range f.members {
			for a := range free {
				free[a] = complex(-math.Exp(-b.Tau(a)*(levels[i]+f.shift)), 0)
			}
			out := l.of(g)
			copy(out, free)
			if sigma != nil { // as a function of β - τ, an ordered convolution is a Correlation
				clear(matrix)
				linalg.AddDiagonal(r, matrix, 1)
				kernel.MulAdd(matrix, operators[i], b.Correlation(1, free, dlr.Ordered), r, r, r, -1)
				linalg.Invert(r, matrix, pivots)
				slices.Reverse(free)
				clear(out)
				kernel.MulAdd(out, free, matrix, 1, r, r, 1)
				slices.Reverse(out)
			}
			for a, v := range out {
				out[a], sum, size = complex(real(v), 0), sum-f.states[i].Multiplicity*real(m.atBeta[a])*real(v), max(size, math.Abs(real(v)))
			}
		}
		if !(size < 4) { // it grows, which the basis cannot follow
			sum = min(size, 1e4)
		}
		logarithm := math.Log(max(sum, 1e-4))
		if math.Abs(logarithm) < 1e-14*max(1, b.Beta*math.Abs(f.shift)) || math.IsNaN(logarithm) {
			return
		}
		if secant := (logarithm - lastLog) / (f.shift - lastShift); secant < 0 && math.Abs(logarithm) < 1 {
			slope = max(-b.Beta, min(secant, -b.Beta/50))
		}
		lastShift, lastLog, f.shift = f.shift, logarithm, f.shift-logarithm/slope
	}
}

// Guesses returns, as variables of a journal.Loop, what one call of Solve hands to the next.
func (m *Matsubara) Guesses() (variables []any) {
	for _, f := range m.families {
		if f.Statistics == dlr.Ordered {
			variables = append(variables, &f.shift)
		}
	}
	return variables
}

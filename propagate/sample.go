package propagate

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/model"
)

// Sampling asks a stepper for its Green function and exchange-correlation field.
type Sampling struct {
	EqualTime bool
	From      []int // the steps t' from which G<(t,t') and G>(t,t') are followed
	TauPoints int   // if not 0, the imaginary branch at so many equal intervals, in slice 0
	Hole      bool  // with the exchange-correlation hole
}

// Any reports whether anything is asked for.
func (s Sampling) Any() bool { return s.EqualTime || len(s.From) > 0 || s.TauPoints > 0 }

// Validate reports, as a *model.Error, what cannot be sampled.
func (s Sampling) Validate(initial model.Initial, grid contour.Grid) error {
	for i, step := range s.From {
		if step < 0 || step > grid.Steps || i > 0 && step <= s.From[i-1] {
			return &model.Error{Key: "output.t_prime", Reason: fmt.Sprintf("the times must rise, from 0 to at most t_max; %.10g does not fit", grid.Time(step))}
		}
	}
	if s.TauPoints < 0 || s.TauPoints > 0 && (math.IsInf(initial.Beta, 1) || initial.Product()) {
		return &model.Error{Key: "output.tau_points", Reason: "the imaginary branch needs a finite beta, and a positive number of points"}
	}
	return nil
}

// Sample is G for one spin at one pair of times, with the term F of its equation of motion that
// lies beyond the Hartree potential:
//
//	(i ∂_t - h - V_H) G = F,   (-∂_τ - h - V_H + μ) G = F
//
// The exchange-correlation field is Vxc_ij = F_ij / G_ij. It has poles where G vanishes; F has none.
type Sample struct {
	Branch      contour.Branch
	Spin        model.Spin // Both if the spins are alike, or if they mix: G then has the rows of a Historian
	Point       int        // the k point
	Time, Prime float64    // t, or τ, and t'
	G, F        contour.Matrix

	// Hole is the hole at site k times G_ij, at i + N (j + N k), for electrons of the same spin
	// and then of the opposite one. It is empty unless it was asked for.
	Hole [2][]complex128
}

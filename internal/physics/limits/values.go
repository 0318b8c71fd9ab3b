package limits

import (
	"fmt"
	"math"
)

// impossible is the warning about a value that no state has.
func impossible(t float64, format string, args ...any) string {
	return fmt.Sprintf("at t = %.10g %s; that is impossible, so the method has left the range in which it can be trusted", t, fmt.Sprintf(format, args...))
}

func (w *Watch) slack() float64 { return max(slack, w.run.Tolerance) }

// spinDensities returns a function that gives those of a site in a row.
func (w *Watch) spinDensities() func(row []float64, site int) (up, down float64) {
	both, ups, downs := w.perSite("n_"), w.perSite("n_up_"), w.perSite("n_down_")
	return func(row []float64, site int) (up, down float64) {
		if ups == nil {
			half := both(row)[site] / 2
			return half, half
		}
		return ups(row)[site], downs(row)[site]
	}
}

// addDensities watches what can be seen of the occupations without the audit.
func (w *Watch) addDensities() {
	densities, slack := w.spinDensities(), w.slack()
	w.add(func(row []float64) string {
		for site := range w.run.Model.Sites() {
			up, down := densities(row, site)
			if up < -slack || down < -slack || up > 1+slack || down > 1+slack {
				return impossible(row[0], "the occupations of the spins at site %d are %.4g and %.4g, outside [0, 1]", site+1, up, down)
			}
		}
		return ""
	})
}

// addDoubleOccupancies requires that none of a site's four states has a negative probability.
func (w *Watch) addDoubleOccupancies() {
	doubles, densities, slack := w.perSite("double_occupancy_"), w.spinDensities(), w.slack()
	if doubles == nil {
		return
	}
	w.add(func(row []float64) string {
		for site, d := range doubles(row) {
			up, down := densities(row, site)
			least, most := max(0, up+down-1), min(up, down)
			if d < least-slack || d > most+slack {
				return impossible(row[0], "the double occupancy of site %d is %.4g, outside the range from %.4g to %.4g that its densities allow", site+1, d, least, most)
			}
		}
		return ""
	})
}

func (w *Watch) addPhonons() {
	at, slack := w.column("energy_phonon"), w.slack()
	if at < 0 {
		return
	}
	frequency := w.run.Model.Hbar() * w.run.Model.Phonons().Frequency
	w.add(func(row []float64) string {
		number := row[at] / frequency
		if number < -slack {
			return impossible(row[0], "the number of phonons is negative, %.4g", number)
		}
		return ""
	})
}

const (
	doping = 0.1  // the distance of a density from 1 at which a site is no longer half filled
	cold   = 0.05 // a low temperature, in hoppings
)

// addFilling watches the solvers whose range depends on the density, which is not known before the run.
func (w *Watch) addFilling() {
	r, densities := w.run, w.perSite("n_")
	u, _ := r.coupling()
	hopping := r.moments[0].Hopping
	var format string
	switch {
	case r.Method.HalfFilled && u > hopping*(1+1e-9): // below that it is second-order perturbation theory, at any filling
		format = "ipt is meant for half filling, but at t = %.10g the density of site %d is %.4g; compare with second-born or nca"
	case r.Method.Strong && r.Initial.Beta*hopping*cold > 1+1e-9:
		format = "nca is poor for a metal at a low temperature, and at t = %.10g the density of site %d is %.4g, not 1; compare with a smaller beta"
	default:
		return
	}
	w.add(func(row []float64) string {
		for site, n := range densities(row) {
			if math.Abs(n-1) > doping {
				return fmt.Sprintf(format, row[0], site+1, n)
			}
		}
		return ""
	})
}

// addWindowError watches the estimate that the field windows makes of its own error.
func (w *Watch) addWindowError() {
	at := w.column("window_error")
	if at < 0 {
		return
	}
	w.add(func(row []float64) string {
		if row[at] > roughly {
			return fmt.Sprintf("at t = %.10g a density differs by more than %g from that with the next wider window, so the run cannot be trusted from there on; raise window, or end it sooner", row[0], roughly)
		}
		return ""
	})
}

package chains

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/level"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// The limits of a run.
const (
	maxTime = 300
	maxRows = 2_000_000 // of one table
)

// sampling is the momenta, times and frequencies of a spectrum, and its Gaussian broadening.
type sampling struct {
	grid       contour.Grid
	broadening float64
	momenta    []float64
	omegas     []float64
}

// readSampling takes the keys that both chains share. The spectrum lies between low and high.
func readSampling(t *runfile.Table, grid contour.Grid, low, high float64) sampling {
	s := sampling{grid: grid, broadening: t.Between("broadening", 0.5, 0.02, 5)}
	s.momenta = make([]float64, t.Integer("momenta", 25, 2, 1001))
	for i := range s.momenta {
		s.momenta[i] = momentum(i, len(s.momenta))
	}
	low, high = math.Floor(low-4*s.broadening), math.Ceil(high+4*s.broadening)
	from, to := t.Between("omega_min", low, -200, 200), t.Between("omega_max", high, -200, 200)
	if to < from+1e-3 {
		t.Fail("omega_max", "%g must be at least 0.001 above omega_min = %g", to, from)
	}
	points := min(max(int(math.Ceil(5*(to-from)/s.broadening))+1, 201), 20001)
	s.omegas = floats.Span(make([]float64, t.Integer("frequencies", points, 2, 20001)), from, to)

	reach := max(-low, high, -from, to)
	switch {
	case grid.Dt == 0: // the frame reports the missing [time]
	case grid.Steps < 2 || s.end() > maxTime:
		t.Fail("name", "this system needs time.t_max between 2 dt and %d, not %g", maxTime, s.end())
	case grid.Dt*reach > 2:
		t.Fail("name", "time.dt = %g cannot resolve frequencies up to %g; try dt = %.1g", grid.Dt, reach, 0.5/reach)
	case len(s.momenta)*(grid.Steps+1) > maxRows:
		t.Fail("momenta", "%d momenta at %d times are more than %d rows; take fewer, or a larger time.dt", len(s.momenta), grid.Steps+1, maxRows)
	case len(s.momenta)*len(s.omegas) > maxRows:
		t.Fail("frequencies", "%d momenta at %d frequencies are more than %d rows; take fewer", len(s.momenta), len(s.omegas), maxRows)
	}
	return s
}

func (s sampling) end() float64 { return s.grid.Time(s.grid.Steps) }

// plan has the cost of the tables, the figure and the given number of transforms per momentum.
func (s sampling) plan(transforms float64) study.Plan {
	k, times, omegas := float64(len(s.momenta)), float64(s.grid.Steps+1), float64(len(s.omegas))
	rows := k * (times + omegas)
	return study.Plan{MemoryBytes: 2e6 + 200*rows, DiskBytes: 2e5 + 90*rows, Seconds: 0.2 + 1e-6*rows + 2e-7*transforms*k*(times+omegas)}
}

// propagationSeconds is the time to propagate one sum of so many poles.
func (s sampling) propagationSeconds(poles int) float64 {
	return float64(s.grid.Steps) * (1e-6 + 1.2e-7*float64(poles))
}

// transform is the spectrum at sign × ω, broadened by a Gaussian of standard deviation σ:
//
//	A(ω) = (1/π) Re ∫₀ dt exp(iωt - σ²t²/2) g(t)
//
// The integrand's real part is even in t, so the trapezoidal rule has no error but aliasing.
func (s sampling) transform(ctx context.Context, g []complex128, sign float64) ([]float64, error) {
	series := level.Series{Dt: sign * s.grid.Dt, G: cmplxs.ScaleTo(make([]complex128, len(g)), complex(0, -sign), g)}
	return series.Transform(ctx, level.Axis{Min: s.omegas[0], Max: s.omegas[len(s.omegas)-1], Points: len(s.omegas)}, s.broadening)
}

// assess warns of a spectrum a[k][ω] that is cut short, undersampled or negative. It should hold
// the given weight in all. cluster is the number of sites behind it, or 0.
func (s sampling) assess(r *study.Result, a [][]float64, weight float64, cluster int) {
	warn := func(format string, args ...any) { r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...)) }
	var sum, size, negative float64
	for _, row := range a {
		sum += floats.Sum(row) - (row[0]+row[len(row)-1])/2
		for _, v := range row {
			size, negative = size+math.Abs(v), negative+max(-v, 0)
		}
	}
	negative /= max(size, 1e-300)
	r.Values["negative_weight"] = negative

	if s.broadening*s.end() < 4 {
		warn("t_max = %g cuts g off before the broadening %g has damped it, so the spectrum has false ripples; try t_max = %g",
			s.end(), s.broadening, math.Ceil(5/s.broadening))
	}
	if spacing := s.omegas[1] - s.omegas[0]; spacing > s.broadening {
		warn("the frequencies are %.3g apart, more than the broadening %g, so peaks can fall between them; take more frequencies", spacing, s.broadening)
	} else if math.Abs(sum*spacing-weight) > 0.01*weight {
		warn("the frequencies from %g to %g hold %.1f%% of the spectral weight; widen omega_min and omega_max to see all of it",
			s.omegas[0], s.omegas[len(s.omegas)-1], 100*sum*spacing/weight)
	}
	if negative > 0.05 {
		warn("%.0f%% of the spectral weight is negative, which no exact spectrum is", 100*negative)
	}
	if cluster > 0 && s.broadening*float64(cluster) < 4 {
		warn("the broadening %g resolves single levels of the %d-site cluster, which the chain does not have; use at least %.2g, or a larger cluster",
			s.broadening, cluster, math.Ceil(400/float64(cluster))/100)
	}
}

// fieldTable lists g and Ξ of every momentum.
func (s sampling) fieldTable(modes []mode) study.Table {
	table := study.Table{Name: "field", Columns: []string{"k", "t", "g_re", "g_im", "xi_re", "xi_im"}}
	for i, m := range modes {
		for n, g := range m.g {
			table.Add(s.momenta[i], s.grid.Time(n), real(g), imag(g), real(m.xi[n]), imag(m.xi[n]))
		}
	}
	return table
}

// panels draws a[k][ω] as a map with curves over it, and as cuts at some shares of the zone.
func (s sampling) panels(a [][]float64, quantity, unit string, cuts []float64, over ...chart.Curve) []chart.Panel {
	lines := chart.Panel{Title: "Cuts at fixed momentum", XLabel: "ω / " + unit, YLabel: quantity}
	last := -1
	for _, share := range cuts {
		if i := int(math.Round(share * float64(len(a)-1))); i != last {
			label := fmt.Sprintf("k = %.2f π", s.momenta[i]/math.Pi)
			lines.Curves, last = append(lines.Curves, chart.Curve{Label: label, X: s.omegas, Y: a[i]}), i
		}
	}
	return []chart.Panel{{Title: quantity, XLabel: "k", YLabel: "ω / " + unit, Map: &chart.Map{X: s.momenta, Y: s.omegas, Z: a}, Curves: over}, lines}
}

// readCluster takes the even number of sites of the ring that the field comes from.
func readCluster(t *runfile.Table, fallback, largest int) int {
	sites := t.Integer("cluster", fallback, 4, largest)
	if sites%2 != 0 {
		t.Fail("cluster", "must be even, not %d: an odd ring has no singlet ground state", sites)
	}
	return sites
}

package electrongas

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// LocalDensity is the study of the field (349) in a gas with a periodic density. Each quasiparticle
// wave function obeys (169) at each position,
//
//	i ∂ψ*_q(x,t)/∂t = (ε_q + Ξ_q(x,t)) ψ*_q(x,t),   ψ*_q(x,0⁻) = i φ*_q(x)
//
// and G_qq is its overlap with the orbital. What is stepped is ψ*_q/φ*_q.
var LocalDensity = study.Study{Name: "local-density-field", Propagates: true, Read: readLocalDensity}

const (
	maxStrength  = 100 // |V|/E_F
	maxHarmonics = 60
	gridSamples  = 32 // times at which two grids of positions are compared
)

type localDensity struct {
	spectra
	crystal crystal
	points  int // in half a period, which is all there is by symmetry
}

func readLocalDensity(t *runfile.Table, grid contour.Grid) study.Plan {
	v := t.Between("V", nil, -1e4, 1e4)
	s := localDensity{spectra: readSpectra(t, grid, math.Abs(v)), points: t.Integer("x_points", 33, 3, 2000)}
	s.crystal = crystal{s.gas, v, t.Between("period", 2*s.rs, 0.1*s.rs, 1e4)}
	switch {
	case math.Abs(v) > maxStrength*s.eF:
		t.Fail("V", "%g is more than %d times the Fermi energy of %.3g", v, maxStrength, s.eF)
	case s.crystal.harmonics() > maxHarmonics:
		t.Fail("period", "%g needs %d plane waves at this V and rs, and the limit is %d; shorten it", s.crystal.period, 2*s.crystal.harmonics()+1, 2*maxHarmonics+1)
	}
	c, waves := s.cost(float64(s.points)), float64(2*s.crystal.harmonics()+1)
	orbitals := float64(s.momenta) + standard.size(span{})*(1+s.kF/s.crystal.zone())
	c.Seconds += orbitals * waves * (1e-8*waves*waves + 1e-6*waves + 1e-8*float64(s.points))
	c.Seconds += float64(s.momenta) * float64(s.points) * gridSamples * 2e-7
	c.table(float64(s.momenta)*float64(s.points), 4)
	c.limit(t, "take fewer steps, q_points, x_points or omega_points")
	c.Compute = s.compute
	return c.Plan
}

// trapezoid is the weight of point i of n in an average over half a period.
func trapezoid(i, n int) float64 {
	if i == 0 || i == n-1 {
		return 0.5 / float64(n-1)
	}
	return 1 / float64(n-1)
}

func (s localDensity) compute(ctx context.Context, threads int) (*study.Result, error) {
	c := s.crystal
	mu, last, err := c.fermiLevel(ctx)
	if err != nil {
		return nil, err
	}
	positions := evenly(0, c.period/2, 2*s.points-1) // the odd ones serve only the check
	_, density, err := c.fill(ctx, refined, mu, last, positions)
	if err != nil {
		return nil, err
	}
	field := study.Table{Name: "field", Columns: []string{"q", "x", "orbital_density", "Xi_static"}}
	lines, bottom := make([]line, s.momenta), c.energy(0)
	for n, q := range evenly(0, last, s.momenta) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		energy, orbital := c.orbital(q, positions)
		l := line{q: q, energy: energy}
		for i, rho := range density {
			level := s.level(energy, fermiEnergy(rho), max(0, mu-energy)/(mu-bottom))
			l.control.add(level, orbital[i]*trapezoid(i, len(positions)))
			if i%2 == 0 {
				l.mixture.add(level, orbital[i]*trapezoid(i/2, s.points))
				field.Add(q, positions[i], orbital[i], s.static(energy, fermiEnergy(rho)))
			}
		}
		lines[n] = l
	}
	r, err := s.run(ctx, threads, lines)
	if err != nil {
		return nil, err
	}
	profile, mean := study.Table{Name: "density", Columns: []string{"x", "potential", "density", "fermi_energy"}}, 0.0
	for i := range s.points {
		x, rho := positions[2*i], density[2*i]
		profile.Add(x, c.v*math.Cos(2*c.zone()*x), rho, fermiEnergy(rho))
		mean += rho * trapezoid(i, s.points)
	}
	check := newCheck("mean_density")
	raise(&check, 0, math.Abs(mean/s.density-1))
	r.Tables, r.Checks, r.Values["mu"] = append(r.Tables, profile, field), append(r.Checks, check), mu
	change, err := s.gridChange(ctx, lines)
	if err != nil {
		return nil, err
	}
	if change > 1e-5 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("G changes by %.2g with twice as many positions; raise x_points", change))
	}

	lowest, highest := field, field
	lowest.Rows, highest.Rows = field.Rows[:s.points], field.Rows[len(field.Rows)-s.points:]
	uniform := s.closedCurve("homogeneous gas", mixture{[]complex128{s.planeWave(0)}, []float64{1}}, s.poissonWeights())
	r.Figures = []study.Figure{{Name: "spectrum", Panels: []chart.Panel{
		s.bandPanel(lines), s.spectrumPanel("Spectrum at q = 0", lines[0], uniform), s.greenPanel(lines[0]),
		{Title: "Half a period", XLabel: "x (bohr)", YLabel: "energy (hartree)", Curves: []chart.Curve{
			profile.Curve("x", "fermi_energy", "Fermi energy of the local density"), profile.Curve("x", "potential", "mean field"),
			lowest.Curve("x", "Xi_static", "static Ξ at q = 0"), highest.Curve("x", "Xi_static", "static Ξ at the last q"),
		}},
	}}}
	return r, nil
}

// gridChange is the most that a G_qq(t) of the run changes with twice as many positions.
func (s localDensity) gridChange(ctx context.Context, lines []line) (float64, error) {
	worst, duration := 0.0, min(s.grid.Time(s.grid.Steps), 10/min(s.eta0, s.eta1))
	for _, l := range lines {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		for _, t := range evenly(-duration, 0, gridSamples) {
			worst = max(worst, cmplx.Abs(s.closedGreen(l.mixture, t)-s.closedGreen(l.control, t)))
		}
	}
	return worst, nil
}

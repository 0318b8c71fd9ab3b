package electrongas

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Satellites is the study of the homogeneous quasiparticle model (335-348).
var Satellites = study.Study{Name: "plasmon-satellites", Propagates: true, Read: readSatellites}

type satellites struct{ spectra }

func readSatellites(t *runfile.Table, grid contour.Grid) study.Plan {
	s := satellites{readSpectra(t, grid, 0)}
	c := s.cost(1)
	s.addLines(c, 1, standard.size(s.sphere()))
	c.limit(t, "take fewer steps, q_points or omega_points")
	c.Compute = s.compute
	return c.Plan
}

// planeWave is the level of the state q in the homogeneous gas.
func (m quasiparticles) planeWave(q float64) complex128 {
	return m.level(kinetic(q), m.eF, 1-kinetic(q)/m.eF)
}

// sphere is the range of occupied momenta, whose levels dephase for as long as G lasts.
func (s satellites) sphere() span {
	duration := min(s.grid.Time(s.grid.Steps), 10/min(s.eta0, s.eta1))
	return span{0, s.kF, s.gamma * s.z * s.kF * duration}
}

// total is the average over the occupied states.
func (s satellites) total(r rule) (x mixture) {
	for _, q := range r.nodes(s.sphere()) {
		x.add(s.planeWave(q.x), 3*q.weight*q.x*q.x/(s.kF*s.kF*s.kF))
	}
	return x
}

// freeSpectrum is the density of the occupied states of free electrons, per electron.
func (g gas) freeSpectrum(omega float64) float64 {
	if omega < 0 || omega > g.eF {
		return 0
	}
	return 1.5 * math.Sqrt(omega/g.eF) / g.eF
}

func (s satellites) compute(ctx context.Context, threads int) (*study.Result, error) {
	var lines []line
	for _, q := range evenly(0, s.kF, s.momenta) {
		x := mixture{[]complex128{s.planeWave(q)}, []float64{1}}
		lines = append(lines, line{q: q, energy: kinetic(q), mixture: x, control: x})
	}
	lines = append(lines, line{mixture: s.total(standard), control: s.total(refined)})
	r, err := s.run(ctx, threads, lines)
	if err != nil {
		return nil, err
	}
	propagated, err := s.propagatedWeights(ctx)
	if err != nil {
		return nil, err
	}
	weights, check := study.Table{Name: "weights", Columns: []string{"plasmons", "weight", "weight_printed"}}, newCheck("poisson_weights")
	printed := append(printedWeights(s.z), make([]float64, len(propagated))...)
	for n, poisson := range s.poissonWeights() {
		if s.z < 0.5 {
			printed[n] = math.NaN()
		}
		weights.Add(float64(n), propagated[n], printed[n])
		raise(&check, 0, math.Abs(propagated[n]-poisson))
	}
	sum, total := lines[s.momenta], study.Table{Name: "total_spectrum", Columns: []string{"omega", "A", "A_free"}}
	for i, a := range sum.spectrum {
		total.Add(s.omegas[i], a, s.freeSpectrum(s.omegas[i]))
	}
	var series []chart.Curve
	if s.z >= 0.5 {
		series = append(series, s.closedCurve("two plasmons, as printed", lines[0].mixture, printed[:3]))
	}
	r.Tables, r.Checks = append(r.Tables, total, weights), append(r.Checks, check)
	r.Values["quasiparticle_weight"], r.Values["band_width"] = propagated[0], real(s.planeWave(s.kF)-s.planeWave(0))
	free := total.Curve("omega", "A_free", "free electrons")
	free.Dashed = true
	r.Figures = []study.Figure{{Name: "spectrum", Panels: []chart.Panel{
		s.bandPanel(lines[:s.momenta]), s.spectrumPanel("Spectrum at q = 0", lines[0], series...),
		s.greenPanel(lines[0]), s.spectrumPanel("Total spectrum of the occupied states", sum, free),
	}}}
	return r, nil
}

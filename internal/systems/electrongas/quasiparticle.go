package electrongas

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/systems/level"
)

// quasiparticles is the model (335-347) of a hole that is coupled to the plasmon:
//
//	i ∂G/∂t = (ε + Ξˢ + iη - λ Ω exp(iΩt)) G   for t < 0,   G(0⁻) = i
//
// Ω = ωp - i ηp. A plasmon with a width ηp adds n ηp to that of satellite n, and keeps its weight.
type quasiparticles struct {
	gas
	gamma, z, eta0, eta1, etaPlasmon, lambda float64
	gw                                       *oneShot // nil if all of those are given
}

func readQuasiparticles(t *runfile.Table) quasiparticles {
	m := quasiparticles{gas: readGas(t)}
	var gamma, z, eta1 any // the defaults
	if !t.Has("gamma") || !t.Has("Z") || !t.Has("eta_1") {
		gw, found := m.oneShot()
		if found {
			mean := (gw.zBottom + gw.zFermi) / 2
			m.gw, gamma, z, eta1 = &gw, gw.narrowing/mean, mean, gw.width
		}
	}
	m.gamma, m.z, m.eta1 = t.Between("gamma", gamma, 0.01, 10), t.Between("Z", z, 0.01, 1), t.Between("eta_1", eta1, 1e-8, 1e3)
	// In theory the width vanishes at the Fermi level, but a peak needs one.
	m.eta0, m.etaPlasmon = t.Between("eta_0", max(m.eta1/2, 1e-8), 1e-8, 1e3), t.Between("eta_plasmon", 0.0, 0, 1e3)
	m.lambda = math.Log(1 / m.z)
	if t.Choice("coupling", "corrected", "corrected", "printed") == "printed" {
		m.lambda = printedLambda(m.z)
		if m.z < 0.5 {
			t.Fail("Z", `coupling = "printed" needs Z >= 0.5, not %g; use coupling = "corrected"`, m.z)
		}
	}
	return m
}

// values adds the parameters to the summary of the gas.
func (m quasiparticles) values() map[string]float64 {
	v := m.gas.values()
	v["gamma"], v["Z"], v["eta_1"] = m.gamma, m.z, m.eta1
	if m.gw != nil {
		v["Z_fermi"], v["Z_bottom"] = m.gw.zFermi, m.gw.zBottom
	}
	return v
}

// frequency is Ω.
func (m quasiparticles) frequency() complex128 { return complex(m.plasmon, -m.etaPlasmon) }

// oscillation is exp(iΩt).
func (m quasiparticles) oscillation(t float64) complex128 {
	return cmplx.Exp(complex(0, t) * m.frequency())
}

// printedLambda is (346), which gives the weight Z only to the truncated series. It is NaN for Z < 1/2.
func printedLambda(z float64) float64 { return 1 - math.Sqrt(2*z-1) }

// printedWeights are (343-345).
func printedWeights(z float64) []float64 {
	l := printedLambda(z)
	return []float64{1 - l + l*l/2, l * (1 - l), l * l / 2}
}

// poissonWeights are the weights of the main peak and of each satellite in (340), to all orders.
func (m quasiparticles) poissonWeights() (weights []float64) {
	for w := math.Exp(-m.lambda); w > 1e-14 || len(weights) < 3; w *= m.lambda / float64(len(weights)) {
		weights = append(weights, w)
	}
	return weights
}

// visiblePeaks counts the peaks up to the last that has 1% of the weight of the strongest.
func (m quasiparticles) visiblePeaks() (count int) {
	weights := m.poissonWeights()
	for n, w := range weights {
		if w >= 0.01*slices.Max(weights) {
			count = n + 1
		}
	}
	return count
}

// static is Ξˢ (339, 349) where the Fermi energy is the one given.
func (m quasiparticles) static(energy, fermi float64) float64 {
	return (1 - m.gamma*m.z) * (fermi - energy)
}

// level is ε + Ξˢ + iη (341, 347). depth runs from 0 at the Fermi level to 1 at the bottom of the band.
func (m quasiparticles) level(energy, fermi, depth float64) complex128 {
	return complex(energy+m.static(energy, fermi), m.eta0+(m.eta1-m.eta0)*depth)
}

// mixture is a weighted sum of amplitudes, each with its own level: over the positions in one
// orbital, or over the orbitals of a band.
type mixture struct {
	levels  []complex128
	weights []float64
}

func (x *mixture) add(level complex128, weight float64) {
	x.levels, x.weights = append(x.levels, level), append(x.weights, weight)
}

// propagate returns G at the times 0⁻, -dt, -2dt, ...
func (m quasiparticles) propagate(ctx context.Context, x mixture, grid contour.Grid) ([]complex128, error) {
	equation := level.Equation{Start: slices.Repeat([]complex128{1i}, len(x.levels)), Bound: math.Inf(1), Right: func(right, g []complex128, t float64) {
		dynamic := linalg.Scaled(-m.lambda, m.frequency()*m.oscillation(t))
		for i, own := range x.levels {
			right[i] = (own + dynamic) * g[i]
		}
	}}
	green := make([]complex128, grid.Steps+1)
	return green, equation.Follow(ctx, grid, level.Hole, func(step int, amplitudes []complex128) {
		linalg.FlushTiny(amplitudes) // subnormal numbers are slow
		for i, a := range amplitudes {
			green[step] += linalg.Scaled(x.weights[i], a)
		}
	})
}

// closedGreen is the first line of (340).
func (m quasiparticles) closedGreen(x mixture, t float64) (sum complex128) {
	for i, level := range x.levels {
		sum += linalg.Scaled(x.weights[i], cmplx.Exp(complex(0, -t)*level))
	}
	return 1i * sum * cmplx.Exp(linalg.Scaled(m.lambda, m.oscillation(t)-1))
}

// closedSpectrum is Im G(ω)/π from (348), with a peak for each of the weights.
func (m quasiparticles) closedSpectrum(x mixture, peaks []float64, omega float64) (sum float64) {
	for i, level := range x.levels {
		for n, peak := range peaks {
			offset, eta := omega-real(level)+float64(n)*m.plasmon, imag(level)+float64(n)*m.etaPlasmon
			sum += x.weights[i] * peak * eta / (offset*offset + eta*eta)
		}
	}
	return sum / math.Pi
}

// propagatedWeights are the harmonics of a level at zero, propagated through one period of an
// undamped plasmon.
func (m quasiparticles) propagatedWeights(ctx context.Context) ([]float64, error) {
	const steps = 1024
	m.etaPlasmon = 0
	grid := contour.Grid{Dt: 2 * math.Pi / m.plasmon / steps, Steps: steps}
	green, err := m.propagate(ctx, mixture{[]complex128{0}, []float64{1}}, grid)
	if err != nil {
		return nil, err
	}
	count := len(m.poissonWeights())
	weights, err := level.Series{Dt: -grid.Dt, G: green}.Transform(ctx, level.Axis{Min: -float64(count-1) * m.plasmon, Points: count}, 0)
	slices.Reverse(weights)
	floats.Scale(m.plasmon/2, weights)
	return weights, err
}

// transform is Im G(ω)/π from the propagated G of a mixture: the trapezoidal rule, with the
// Euler-Maclaurin term of the end at t = 0, where |G| has the slope η + λ ηp.
func (m quasiparticles) transform(ctx context.Context, x mixture, green []complex128, dt float64, omegas []float64) ([]float64, error) {
	spectrum, err := level.Series{Dt: -dt, G: green}.Transform(ctx, level.Axis{Min: omegas[0], Max: omegas[len(omegas)-1], Points: len(omegas)}, 0)
	floats.AddConst(-dt*dt*(imag(x.mean())+m.lambda*m.etaPlasmon)/12/math.Pi, spectrum)
	return spectrum, err
}

func (x mixture) mean() (level complex128) {
	for i, weight := range x.weights {
		level += linalg.Scaled(weight, x.levels[i])
	}
	return level
}

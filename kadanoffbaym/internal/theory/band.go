package theory

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/model"
)

// band is the spectrum of a lead, over a parameter x from 0 to 1.
type band struct {
	energy    func(x float64) float64 // rising
	parameter func(energy float64) float64
	weight    func(x float64) float64 // the squared coupling per unit of x
	speed     float64                 // bounds the slope of the energy
}

// fineBlur is the σ, in steps, of a wide band on the imaginary branch of a run that has it exactly in real time. The error of that is about 1e-10.
const fineBlur = 0.02

// WideTolerance is the one that the imaginary-time basis then needs, since it is relative to a Σ that is large near τ = 0.
const WideTolerance = 1e-11

// band takes the chemical potential of the lead.
func (p *Problem) band(l model.Lead, mu float64, s *twotime.Space) band {
	switch {
	case l.Gamma > 0 && !p.Strong() && (s.Imaginary || s.Dry):
		return wideBand(l.Gamma, mu, fineBlur*p.Dt)
	case l.Gamma > 0:
		return wideBand(l.Gamma, mu, p.blur())
	}
	return band{
		energy:    func(x float64) float64 { return l.OnSite - 2*l.Hopping*math.Cos(math.Pi*x) },
		parameter: func(e float64) float64 { return math.Acos((l.OnSite-e)/(2*l.Hopping)) / math.Pi },
		weight:    func(x float64) float64 { return 2 * math.Pow(l.Coupling*math.Sin(math.Pi*x), 2) },
		speed:     2 * math.Pi * l.Hopping,
	}
}

// A wide band has Σ^R = -i Γ/2 δ(t - t'), and a Σ< that is singular at t = t'. No grid holds those. So on the imaginary branch,
// for NCA, and in runs of checkpoint format 1, the δ function is blurred into Gaussians of the widths σ, 2σ, ..., 7σ. Their weights extrapolate to
// σ = 0, so the band ends smoothly at a few 1/σ, while
//
//	Σ^R(ω) = -i Γ/2 [1 + O(65 (σ (ω - μ))⁶)]
//
// They also cancel the term in σ² ln σ, through which the missing tails would shift the densities.
const (
	blurOrder = 6
	blurError = 65
)

func gaussianWeights() (weights [blurOrder + 1]float64) {
	var free [blurOrder + 1]float64 // a difference of that order, which leaves the extrapolation as it is
	have, step := 0.0, 0.0
	for k, sign := 0, 1.0; k <= blurOrder; k, sign = k+1, -sign {
		free[k] = sign * float64(combin.Binomial(blurOrder, k))
		if k < blurOrder {
			weights[k] = sign * float64(combin.Binomial(blurOrder, k+1))
		}
		term := float64((k+1)*(k+1)) * math.Log(float64(k+1))
		have, step = have+weights[k]*term, step+free[k]*term
	}
	for k := range weights {
		weights[k] -= have / step * free[k]
	}
	return weights
}

// Shape returns the width of a blurred band over that of a true one, by the distance from its centre.
func Shape(blur float64) func(distance float64) float64 {
	weights := gaussianWeights()
	return func(distance float64) (sum float64) {
		for k, w := range weights {
			x := float64(k+1) * blur * distance
			sum += w * math.Exp(-x*x/2)
		}
		return sum
	}
}

func wideBand(gamma, centre, blur float64) band {
	reach, shape := 8.5/blur, Shape(blur)
	return band{
		energy:    func(x float64) float64 { return centre + reach*(2*x-1) },
		parameter: func(e float64) float64 { return ((e-centre)/reach + 1) / 2 },
		weight:    func(x float64) float64 { return gamma / math.Pi * reach * shape(reach*(2*x-1)) },
		speed:     2 * reach,
	}
}

// distance is how far from a lead's centre the levels of a Hamiltonian lie, broadened and shifted by the interaction.
func (p *Problem) distance(t float64) (distance float64) {
	s := p.System()
	if t >= 0 {
		s.SetTime(t)
	}
	_, interaction := s.Scales()
	levels, width := s.Levels(s.OneBody()), 0.0
	for _, r := range reservoir.All(p.Model, s.Basis) {
		if r.Charge < 0 || r.Gamma == 0 {
			continue
		}
		width += r.Gamma / 2
		for _, c := range r.Channels {
			centre := r.Filling(reservoir.Ensemble{Mu: p.Initial.Mu}).Mu + r.Shift(s.H, c.Sites[0]) - interaction/2
			distance = max(distance, centre-levels[0], levels[len(levels)-1]-centre)
		}
	}
	return distance + math.Hypot(width, interaction/2)
}

// blur is σ. It balances the error above against that of the quadrature, which grows as (dt/σ)⁹. It
// looks at no drive after t = 0, so that a run can be extended.
func (p *Problem) blur() float64 { return p.blurAt(p.Dt, p.initialDistance()) }

func (p *Problem) blurAt(dt, distance float64) float64 {
	steps := 3.0
	if p.Strong() { // the band's own frequencies enter the pseudo-particles, and with them the energy balance
		steps = 4.5
	}
	return max(steps*dt, 0.85*math.Pow(dt, 0.6)*math.Pow(distance, -0.4))
}

func (p *Problem) initialDistance() float64 { return max(p.distance(-1), p.distance(0)) }

// bandAdvice warns of a wide band that the step leaves too narrow, which no conservation law shows.
func (p *Problem) bandAdvice(steps int) []string {
	if !reservoir.HasWide(p.Model) {
		return nil
	}
	initial, farthest := p.initialDistance(), 0.0
	for _, t := range p.farthestTimes(steps) {
		farthest = max(farthest, p.distance(t))
	}
	miss := func(dt float64) float64 { return blurError * math.Pow(p.blurAt(dt, initial)*farthest, blurOrder) }
	if !(miss(p.Dt) > flatness) {
		return nil
	}
	dt := stencil.RoundStep(p.Dt / 2)
	for dt > 1e-9*p.Dt && miss(dt) > flatness {
		dt = stencil.RoundStep(0.9 * dt)
	}
	return []string{fmt.Sprintf("in nca a wide band ends where the grid does. At this dt it is flat only to %.0e over the energies of this run, and the audit cannot see that; compare with dt = %g", min(1, miss(p.Dt)), dt)}
}

// flatness is the error of a wide band that needs no warning.
const flatness = 1e-3

// farthestTimes are the times at which a drive is lowest or highest, and some that are evenly spaced.
func (p *Problem) farthestTimes(steps int) (times []float64) {
	h := p.Model.Hamiltonian()
	h.SetTime(0)
	low, high, extremes := slices.Clone(h.Drives), slices.Clone(h.Drives), make([]float64, 2*len(h.Drives))
	for step := 0; step <= steps; step += 1 + steps/20000 {
		t := float64(step) * p.Dt
		h.SetTime(t)
		for i, v := range h.Drives {
			if v < low[i] {
				low[i], extremes[2*i] = v, t
			}
			if v > high[i] {
				high[i], extremes[2*i+1] = v, t
			}
		}
	}
	for step := 0; step <= steps; step += 1 + steps/200 {
		times = append(times, float64(step)*p.Dt)
	}
	return append(times, extremes...)
}

const panelPoints = 24

// levels returns the nodes and weights of a quadrature over the band that resolves exp(-iεt) up to a
// time, and the Fermi edge.
func (b band) levels(t, beta, mu float64) (energies, weights []float64) {
	panels := 12 + math.Ceil(b.speed*t/20)
	var edges []float64
	for k := range int(panels) + 1 {
		edges = append(edges, float64(k)/panels)
	}
	for distance := 1 / beta; distance < b.speed+math.Abs(b.energy(0.5)-mu); distance *= 2 {
		for _, e := range []float64{mu - distance, mu + distance} {
			if x := b.parameter(e); x > 0 && x < 1 {
				edges = append(edges, x)
			}
		}
	}
	slices.Sort(edges)
	var x, w [panelPoints]float64
	quadrature.Legendre(x[:], w[:], 0, 1)
	for i, from := range edges[:len(edges)-1] {
		for k := range x {
			at := from + x[k]*(edges[i+1]-from)
			energies, weights = append(energies, b.energy(at)), append(weights, w[k]*(edges[i+1]-from)*b.weight(at))
		}
	}
	return energies, weights
}

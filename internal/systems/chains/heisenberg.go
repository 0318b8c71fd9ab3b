package chains

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Heisenberg is the antiferromagnetic spin-½ chain. Its transverse correlation obeys
// (eqs. 417-421)
//
//	i dg(k,t)/dt = [Ω_L(k) + V^D(k,t)] g(k,t),    g(k,0) = S(k)
//
// with the dynamic part V^D of the field taken from a ring.
var Heisenberg = study.Study{Name: "heisenberg-chain", Propagates: true, Read: readHeisenberg}

// The fields of the Heisenberg chain.
const (
	fieldCluster = "cluster"
	fieldAnsatz  = "ansatz"
)

// lowerEdge and upperEdge bound the two-spinon continuum (eqs. 421, 422).
func lowerEdge(k float64) float64 { return math.Pi / 2 * math.Abs(math.Sin(k)) }
func upperEdge(k float64) float64 { return math.Pi * math.Sin(k/2) }

type heisenberg struct {
	sampling
	field   string
	cluster spinRing
	long    *longChain // in place of the cluster
	sites   int        // of the ring that is aimed at; 0 for the infinite chain

	// S(k), B(k) and A(k) of eq. 425, or nil for those of the cluster.
	weight, shift, amplitude profile
}

func readHeisenberg(t *runfile.Table, grid contour.Grid) study.Plan {
	h := heisenberg{field: t.Choice("field", fieldCluster, fieldCluster, fieldAnsatz, fieldMatrixProduct)}
	if h.field == fieldMatrixProduct {
		return h.readLong(t, grid)
	}
	h.cluster = spinRing(readCluster(t, 12, 20))
	h.sites = t.Integer("sites", 0, 0, 1_000_000)
	if h.sites != 0 && (h.sites < int(h.cluster) || h.sites%2 != 0) {
		t.Fail("sites", "must be even and at least the cluster's %d, or 0 for the infinite chain, not %d", h.cluster, h.sites)
	}
	h.weight, h.shift, h.amplitude = readProfile(t, "weight", 100), readProfile(t, "shift", 5), readProfile(t, "amplitude", 5)
	top := 5.0
	if h.shift != nil {
		top += slices.Max(h.shift)
		if h.sites != 0 {
			t.Fail("shift", "give either shift or sites, not both: sites only scales the cluster's shift")
		}
	}
	if h.amplitude != nil {
		top += 3 * slices.Max(h.amplitude)
		if h.field != fieldAnsatz {
			t.Fail("amplitude", "belongs to field = %q", fieldAnsatz)
		}
	}
	h.sampling = readSampling(t, grid, 0, top)

	plan, steps := h.plan(1), h.cluster.steps(h.end())
	bytes, step := h.cluster.cost()
	times := float64(grid.Steps + 1)
	plan.MemoryBytes += bytes + 2500*times
	plan.DiskBytes += 700 * times
	plan.Seconds += 0.03 + 3e-5*times + 200*step + float64(h.cluster/2)*(decomposeSeconds(steps, step)+1.3*h.propagationSeconds(steps))
	plan.Compute = h.compute
	return plan
}

// readProfile takes an optional function of k, of which one number is a constant.
func readProfile(t *runfile.Table, key string, largest float64) profile {
	if !t.Has(key) {
		return nil
	}
	values := t.Numbers(key, nil, 0, largest)
	if len(values) == 1 {
		return profile{values[0], values[0]}
	}
	return values
}

// spinField is what a ring says about the chain, at the ring's momenta. All of it is 0 at k = 0.
type spinField struct {
	nodes    nodes
	shift    profile // B: the lowest pole, less Ω_L
	coupling profile // -ln of that pole's share of the weight
	energy   float64 // per site
	sumRules study.Check
}

func (h heisenberg) clusterField(ctx context.Context, threads int) (spinField, error) {
	all, energy, err := h.cluster.excitations(ctx, threads, h.cluster.steps(h.end()))
	if err != nil {
		return spinField{}, err
	}
	f := spinField{shift: profile{0}, coupling: profile{0}, energy: energy, sumRules: spinSumRules(all, energy)}
	for i, p := range all[1:] {
		low := p.lowest()
		f.shift = append(f.shift, low.energy-lowerEdge(momentum(i+1, len(all))))
		f.coupling = append(f.coupling, math.Log(p.moment(0)/low.weight))
	}
	f.nodes, err = collect(threads, len(all), func(i int) (node, error) {
		return newNode(ctx, all[i], lowerEdge(momentum(i, len(all))), h.grid)
	})
	return f, err
}

// spinSumRules tests a ring with the energy e per site against
//
//	(1/L) Σ_k S(k) = ½,    ∫ ω S(k,ω) dω = -(4/3) e (1 - cos k)
func spinSumRules(all []poles, energy float64) study.Check {
	var w worst
	last := len(all) - 1
	sum := -(all[0].moment(0) + all[last].moment(0)) / 2
	for i, p := range all {
		sum += p.moment(0)
		w.note(p.moment(1)+4*energy/3*(1-math.Cos(momentum(i, len(all)))), 0)
	}
	w.note(sum/float64(last)-0.5, 0)
	return w.check("sum_rules")
}

// spinons are the parameters of one momentum.
type spinons struct{ weight, shift, amplitude float64 }

// parameters prefers the user's to the cluster's. A ring's B is a finite-size effect that falls
// as 1/L, so the share L/N of it is kept. A gives the main peak the weight of the lowest pole.
func (h heisenberg) parameters(f spinField, k float64) spinons {
	p := spinons{weight: f.nodes.weights().at(k), amplitude: f.coupling.at(k) * (upperEdge(k) - lowerEdge(k))}
	if h.sites > 0 {
		p.shift = f.shift.at(k) * float64(h.cluster) / float64(h.sites)
	}
	if h.weight != nil {
		p.weight = h.weight.at(k)
	}
	if h.shift != nil {
		p.shift = h.shift.at(k)
	}
	if h.amplitude != nil {
		p.amplitude = h.amplitude.at(k)
	}
	return p
}

// correlation is g(k,t), with V^D for its field.
func (h heisenberg) correlation(ctx context.Context, f spinField, k float64) (mode, error) {
	p := h.parameters(f, k)
	if h.field == fieldAnsatz {
		return p.ansatz(k).propagate(ctx, h.grid)
	}
	move := p.shift - f.shift.at(k)
	m := f.nodes.at(k, p.weight, lowerEdge(k)+move, h.grid)
	for n := range m.xi {
		m.xi[n] += complex(move, 0)
	}
	return m, ctx.Err()
}

// ansatz is the field of one frequency ω = Ω_U - Ω_L and its solution (eqs. 424, 425, 428):
//
//	V^D(t) = A exp(-iωt) + B,    g(t) = S exp[-i(Ω_L + B)t + (A/ω)(exp(-iωt) - 1)]
func (p spinons) ansatz(k float64) motion {
	omega := upperEdge(k) - lowerEdge(k)
	return motion{
		level: lowerEdge(k),
		field: func(t float64, g complex128) complex128 {
			return (cmplx.Rect(p.amplitude, -omega*t) + complex(p.shift, 0)) * g
		},
		solution: func(t float64) complex128 {
			return cmplx.Rect(p.weight, -(lowerEdge(k)+p.shift)*t) * cmplx.Exp(complex(p.amplitude, 0)*phaseRatio(omega, t))
		},
	}
}

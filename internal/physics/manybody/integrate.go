package manybody

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/model"
)

// lobatto is the rule on the extrema of a Chebyshev polynomial, for the span from 0 to 1.
type lobatto struct {
	nodes, weights []float64
	slopes         [][]float64 // of the polynomial through the nodes, at each of them
}

func newLobatto(intervals int) lobatto {
	var r lobatto
	halved := func(k, last int) float64 { // halves the ends of a sum
		if k == 0 || k == last {
			return 0.5
		}
		return 1
	}
	for k := range intervals + 1 {
		angle, weight := math.Pi*float64(k)/float64(intervals), 0.0
		for m := 0; m <= intervals; m += 2 {
			weight += halved(m, intervals) * math.Cos(float64(m)*angle) / float64(1-m*m)
		}
		r.nodes = append(r.nodes, (1-math.Cos(angle))/2)
		r.weights = append(r.weights, 2*halved(k, intervals)*weight/float64(intervals))
	}
	for a, x := range r.nodes {
		row := make([]float64, len(r.nodes))
		for b, y := range r.nodes {
			if a != b {
				row[b] = float64(1-2*((a+b)%2)) * halved(b, intervals) / halved(a, intervals) / (x - y)
			}
		}
		row[a] = -floats.Sum(row)
		r.slopes = append(r.slopes, row)
	}
	return r
}

// The rule of the integrals, and the one on every other node that tests it.
var fineRule, coarseRule = newLobatto(16), newLobatto(8)

const (
	// ruleTolerance is for the difference of the two rules. The error of the finer one is far smaller.
	ruleTolerance = 1e-7
	// ruleReach is the longest span that is tried, in units of the fastest one-electron time scale.
	ruleReach = 2
)

// integrator sums the work and the flows along the path of a state.
type integrator struct {
	*State
	hamiltonians []*model.Hamiltonian // at the nodes
	states       []model.State
	sums         []float64 // the work, the flow of each bond, and the electrons from any pairing field at each site
}

// Integrate is Evolve, and also returns the work ∫ <dH> and the integral of each bond's current. spins says
// whether the spins differ.
func (s *State) Integrate(from, to float64, spins bool) (work float64, moved []float64, err error) {
	e := s.ensemble
	in := integrator{State: s, sums: make([]float64, 1+len(e.bonds)+len(e.h.Pairing))}
	for range fineRule.nodes {
		in.hamiltonians, in.states = append(in.hamiltonians, e.model.Hamiltonian()), append(in.states, e.model.NewState(spins))
	}
	reached := from
	for _, p := range e.pieces(from, to) {
		in.jump(reached, p.from)
		if err := in.follow(p.from, p.to); err != nil {
			return 0, nil, err
		}
		reached = p.to
	}
	in.jump(reached, to)
	return in.sums[0], in.sums[1:], nil
}

// drivenEnergy is the part of <H> that a drive can change.
func drivenEnergy(h *model.Hamiltonian, s *model.State) float64 {
	return h.OneBodyEnergy(s) + floats.Dot(h.Interaction.U, s.DoubleOccupancy)
}

// jump adds the work of a change of H that leaves the state no time to follow.
func (in *integrator) jump(from, to float64) {
	if from == to {
		return
	}
	before, after, state := in.hamiltonians[0], in.hamiltonians[1], &in.states[0]
	before.SetTime(from)
	after.SetTime(to)
	in.Observe(state)
	in.sums[0] += drivenEnergy(after, state) - drivenEnergy(before, state)
}

// follow adds a span without a break, in halves until the two rules agree.
func (in *integrator) follow(from, to float64) error {
	e, length := in.ensemble, math.Abs(to-from)
	_, scale := e.survey(from, to)
	divisible := length > 1e-9*max(from, to)
	if scale*length <= ruleReach || !divisible {
		if err := in.sample(from, to); err != nil {
			return err
		}
		fine, coarse := in.apply(fineRule, to-from), in.apply(coarseRule, to-from)
		miss := max(math.Abs(fine[0]-coarse[0])/scale, floats.Distance(fine[1:], coarse[1:], math.Inf(1)))
		if !(miss > ruleTolerance) || !divisible {
			floats.Add(in.sums, fine)
			return nil
		}
		if err := e.evolvePiece(in.psi, to, from); err != nil {
			return err
		}
	}
	middle := (from + to) / 2
	if err := in.follow(from, middle); err != nil {
		return err
	}
	return in.follow(middle, to)
}

// sample takes the state over a span, and measures it at the nodes.
func (in *integrator) sample(from, to float64) error {
	before := from
	for k, x := range fineRule.nodes {
		t := from + x*(to-from)
		if k == len(fineRule.nodes)-1 {
			t = to
		}
		if t != before {
			if err := in.ensemble.evolvePiece(in.psi, before, t); err != nil {
				return err
			}
		}
		in.hamiltonians[k].SetTime(t)
		in.Observe(&in.states[k])
		before = t
	}
	return nil
}

// apply returns the sums over the span that was sampled.
func (in *integrator) apply(rule lobatto, length float64) []float64 {
	sums, stride := make([]float64, len(in.sums)), (len(in.states)-1)/(len(rule.nodes)-1)
	for a, weight := range rule.weights {
		h, state := in.hamiltonians[a*stride], &in.states[a*stride]
		energy := drivenEnergy(h, state)
		for b, slope := range rule.slopes[a] {
			sums[0] += weight * slope * (drivenEnergy(in.hamiltonians[b*stride], state) - energy)
		}
		for bond := range h.Hops {
			_, current := h.Flow(bond, state)
			sums[1+bond] += weight * length * current
		}
		for site := range h.Pairing {
			_, pairs := h.PairFlow(site, state)
			sums[1+len(h.Hops)+site] += 2 * weight * length * pairs
		}
	}
	return sums
}

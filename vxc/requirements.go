package vxc

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
)

func refuse(field, need string) error {
	return &model.Error{Key: "method.field", Reason: fmt.Sprintf("the %s field needs %s", field, need)}
}

// hopping is the largest, which sets the unit of a recipe's range.
func (p *problem) hopping() (largest float64) {
	for _, hop := range p.model.Hamiltonian().Hops {
		largest = max(largest, cmplx.Abs(hop))
	}
	return largest
}

// interaction is the largest |U| on the grid.
func (p *problem) interaction() (largest float64) {
	h := p.model.Hamiltonian()
	for step := -1; step <= p.grid.Steps; step += 1 + p.grid.Steps/1000 {
		if step >= 0 {
			h.SetTime(p.grid.Time(step))
		}
		for _, u := range h.Interaction.U {
			largest = max(largest, math.Abs(u))
		}
	}
	return largest
}

// centre is the mean of h_ii + U_i/2. If all sites have that value, a bipartite lattice has
// particle-hole symmetry about it.
func (p *problem) centre() (mean float64, uniform bool) {
	h, low, high := p.model.Hamiltonian(), math.Inf(1), math.Inf(-1)
	for i, u := range h.Interaction.U {
		v := real(h.OneBody.At(i, i)) + u/2
		mean, low, high = mean+v/float64(p.n), min(low, v), max(high, v)
	}
	return mean, high-low < 1e-12
}

func (p *problem) requireHalfFilledGround(field string) error {
	centre, uniform := p.centre()
	halfFilled := p.initial.Electrons == float64(p.n) || p.initial.Electrons == 0 && uniform && math.Abs(p.initial.Mu-centre) < 1e-9
	if !math.IsInf(p.initial.Beta, 1) || !halfFilled || p.n%2 != 0 {
		return refuse(field, "the half-filled ground state of an even number of sites: beta = inf, and as many electrons as sites")
	}
	return nil
}

// requireClusters checks a field that is made of pieces of an open chain.
func (p *problem) requireClusters(field string, width, most int) error {
	if width < 2 || width > min(most, manybody.MaxGroundSites) || width%2 != 0 {
		return &model.Error{Key: "method.window", Reason: fmt.Sprintf("the %s field takes an even width from 2 to %d, not %d", field, most, width)}
	}
	for _, b := range p.bonds {
		if b.To != b.From+1 {
			return refuse(field, "an open chain, with hops between consecutive sites only")
		}
	}
	return p.requireHalfFilledGround(field)
}

// horizon warns of a run that outlasts the time in which a signal crosses half a cluster. most is the
// widest that the field takes.
func (p *problem) horizon(field string, width, most int) []string {
	trusted, end := float64(width)/2/p.hopping(), p.grid.Time(p.grid.Steps)
	if width >= p.n || end <= trusted*(1+1e-9) {
		return nil
	}
	advice := fmt.Sprint("compare with window = ", width+2)
	if width+2 > min(most, manybody.MaxGroundSites) {
		advice = "end it sooner, or compare with kbe"
	}
	return []string{fmt.Sprintf("the %s field of width %d can be trusted up to about t = %.3g, but this run goes on to %.10g; %s", field, width, trusted, end, advice)}
}

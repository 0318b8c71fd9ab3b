package theory

import (
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/propagate"
)

// surroundings are the leads, baths and phonons of NCA: the terms of any other theory, on the local G.
type surroundings struct {
	terms         *electrons
	history       *twotime.Volterra // of the local G. Its rows K are those of Σ
	total         []*history.Row    // Δ + Σ; in a measurement, ∂G/∂t
	differentiate *twotime.Formula  // sets that
	own           bool              // nothing else solves the history
	sum           []complex128      // a local part
}

func (t *strong) surround(p *Problem) {
	if descriptor.FeaturesOf(p.Model, p.Initial)&descriptor.Environment&^descriptor.Bethe == 0 {
		return
	}
	s, n, sectors := t.space, t.system.N, twotime.Copies(t.system.Sectors)
	u := &surroundings{history: t.green, total: s.NewRows(n, sectors), own: t.cavity != nil, sum: t.system.NewLocal()}
	if u.own {
		u.history = s.NewVolterra(t.green.Kind, sectors, func() {
			for sector, local := range t.local {
				t.layout.Copy(u.history.Q[sector], local, s.Times)
			}
		})
		u.history.Direct = true
	}
	u.terms = electronsOn(s, t.system, &twotime.Lines{Kind: u.history.Kind, G: u.history.X, Sigma: u.history.K})
	u.terms.probe, u.terms.density, u.terms.shift, u.terms.withoutSigma = u.probe, t.Density, t.shift, true
	p.declareLeads(u.terms)
	p.addEnvironment(u.terms, func(e *electrons, declare declaration) term { return declare(e.whole()) })
	t.surroundings = u
}

// addTerms sets the total from Δ.
func (u *surroundings) addTerms(delta []*history.Row) {
	if u.own {
		u.history.Solve()
	}
	u.terms.Sigma()
	s := u.terms.space
	l := s.Layout(u.history.N)
	for sector, total := range u.total {
		l.Copy(total, delta[sector], s.Times)
		for _, p := range [2]history.Piece{{Mixed: true, To: l.Rank}, {To: s.Times}} {
			for c, part := range l.Parts(total, p) {
				kernel.Axpy(part, 1, l.Parts(u.history.K[sector], p)[c])
			}
		}
	}
}

// probe is twotime.Space.Probe for the local G.
func (u *surroundings) probe(set func()) []complex128 {
	set()
	u.history.EqualTime(u.sum, u.history.X)
	collision := make([]complex128, u.terms.system.Size())
	u.terms.system.Spread(collision, u.sum)
	return collision
}

// measureTerms has the energy from the reservoirs as -2 Im tr ∂I/∂t', with their collision term I(t,t') at t' = t. That needs no other self-energy.
func (u *surroundings) measureTerms(slice *propagate.Slice, y []complex128) {
	e := u.terms
	e.measurement.begin(slice, y, nil)
	e.measureTerms()
	if _, steady := e.space.Stationary(); steady || e.space.Imaginary || e.measurement.outer == nil {
		return
	}
	e.sum(e.measurement.outer)
	u.differentiate.Apply(false)
	u.history.EqualTime(u.sum, u.total)
	for at, n := 0, e.system.N; at < len(u.sum); at += n * n {
		slice.EnergyInflow -= 2 * e.system.Copies() * imag(linalg.Trace(n, u.sum[at:]))
	}
}

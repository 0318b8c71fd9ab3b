package theory

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// NCA is the non-crossing approximation (Eckstein and Werner, Phys. Rev. B 82, 115115), the lowest
// order in the hybridisation. Each site has a pseudo-particle for each state of its atom. With s = 1 if z comes after z', and else -1,
// every way to take a state m to a state n by adding an electron gives
//
//	Σ_m = -is 𝒢_n Δ̄,     Σ_n = is 𝒢_m Δ,     G = -is 𝒢_n 𝒢̄_m
//
// It never forms the self-energy of U. On a lattice, G_k = G + (G T_k - G * Δ) * G_k. Any other term of the
// self-energy is a function of the local G, and adds to the Δ that the atom sees.
type NCA struct{}

// atom has the empty state, a singly occupied one for each sector, and the doubly occupied one.
func atom(sectors int) []twotime.State {
	states := []twotime.State{{Electrons: 0, Multiplicity: 1}}
	for range sectors {
		states = append(states, twotime.State{Electrons: 1, Multiplicity: 2 / float64(sectors)})
	}
	return append(states, twotime.State{Electrons: 2, Multiplicity: 1})
}

// strong implements twotime.Theory.
type strong struct {
	space  *twotime.Space
	system *meanfield.System
	layout *history.Layout
	atoms  []*twotime.Lines
	states int // of an atom
	seed   []float64

	local, delta   []*history.Row // one for each sector
	bubble, dress  *twotime.Formula
	green          *twotime.Volterra // G on the Bethe lattice, and else G_k
	bethe          hybridisation
	cavity         *cavity // nil on the Bethe lattice
	close, measure *twotime.Sweep
	rho            []complex128
	*surroundings  // nil without further terms
}

func newStrong(p *Problem, s *twotime.Space, system *meanfield.System) twotime.Theory {
	n, states := system.N, atom(system.Sectors)
	t := &strong{space: s, system: system, layout: s.Layout(n), states: len(states), seed: p.Initial.Seed, local: s.NewRows(n, twotime.Copies(system.Sectors))}
	if !s.Dry {
		t.rho = make([]complex128, system.Size())
	}
	var g, sigma, slopes []twotime.Argument
	for range n {
		lines := s.NewPseudoParticles(states)
		for m := range states {
			g = append(g, twotime.Argument{Rows: lines.G[m : m+1], N: 1, Statistics: dlr.Ordered})
			slopes = append(slopes, twotime.Argument{Rows: lines.Slope[m : m+1], N: 1, Statistics: dlr.Ordered})
			sigma = append(sigma, twotime.Argument{Rows: lines.Sigma[m : m+1], N: 1, Statistics: dlr.Ordered})
		}
		t.atoms = append(t.atoms, lines)
	}
	if system.Model.Bethe() {
		t.onBethe()
	} else {
		t.onLattice()
	}
	t.green.IsOutput()
	seen := t.delta
	t.surround(p)
	if t.surroundings != nil {
		seen, t.differentiate = t.total, s.NewFormula(t.bySector(t.total), slices.Concat(g, slopes), nil, t.setLocalSlope)
	}
	t.bubble = s.NewFormula(t.bySector(t.local), g, nil, t.setLocal)
	t.dress = s.NewFormula(sigma, append(g, t.bySector(seen)...), nil, t.setSigma)
	return t
}

func (t *strong) bySector(rows []*history.Row) (arguments []twotime.Argument) {
	for sector := range rows {
		arguments = append(arguments, twotime.Argument{Rows: rows[sector : sector+1], N: t.system.N, Statistics: dlr.Fermions})
	}
	return arguments
}

func (t *strong) onBethe() {
	s, n, sectors := t.space, t.system.N, twotime.Copies(t.system.Sectors)
	t.bethe, t.delta = newHybridisation(s, t.system), s.NewRows(n, sectors)
	t.green = s.NewVolterra(twotime.Kind{N: n, Statistics: dlr.Fermions}, sectors, func() { t.bubble.Apply(false) })
	t.green.Direct, t.local = true, t.green.Q
	t.close = s.NewSweep(n, sectors, func(sector int, p history.Piece) {
		for _, part := range t.layout.Parts(t.delta[sector], p) {
			clear(part)
		}
		t.bethe.addDelta(t.delta[sector], t.green.X[sector], p)
	})
	t.measure = s.NewSweep(n, sectors, func(sector int, p history.Piece) { t.bethe.setHalf(t.green.K[sector], t.green.X[sector], p) })
}

func (t *strong) onLattice() {
	s, l, momenta := t.space, t.layout, t.system.Momenta
	t.cavity = newCavity(s, t.system)
	t.cavity.delta.Lagged, t.delta = true, t.cavity.delta.X
	mesh, convolution := twotime.Mesh(t.system.Sectors, momenta), s.NewRows(l.N, twotime.Copies(t.system.Sectors))
	kernels := s.NewSweep(l.N, mesh, func(block int, p history.Piece) {
		for c, g := range l.Parts(t.local[block/momenta], p) {
			out := l.Parts(t.green.K[block], p)[c]
			copy(l.Parts(t.green.Q[block], p)[c], g)
			clear(out)
			kernel.Axpy(out, -1, l.Parts(convolution[block/momenta], p)[c])
			t.cavity.addTimesHops(out, g, block%momenta, p, 1)
		}
	})
	t.green = s.NewVolterra(twotime.Kind{N: l.N, Statistics: dlr.Fermions}, mesh, func() {
		t.bubble.Apply(false)
		for sector, local := range t.local {
			l.Copy(t.cavity.delta.K[sector], local, s.Times)
		}
		t.cavity.delta.Convolve(convolution)
		kernels.Apply()
	})
	t.cavity.g = t.green.X
}

// order is i s.
func order(r *twotime.Run) complex128 {
	if r.Later {
		return 1i
	}
	return -1i
}

// single and opposite are the states with one electron, of a sector and of the other spin.
func (*strong) single(sector int) int     { return 1 + sector }
func (t *strong) opposite(sector int) int { return t.states - 2 - sector }

func (t *strong) setLocal(r *twotime.Run) {
	for _, out := range r.Out {
		clear(out)
	}
	t.addBubble(r, r.Forward, r.Reverse, 1)
}

// setLocalSlope is ∂G/∂t, from the pseudo-particles and then their slopes.
func (t *strong) setLocalSlope(r *twotime.Run) {
	for _, out := range r.Out {
		clear(out)
	}
	t.addBubble(r, r.Forward[len(r.Forward)/2:], r.Reverse, -1i)
	t.addBubble(r, r.Forward, r.Reverse[len(r.Reverse)/2:], 1i)
}

func (t *strong) addBubble(r *twotime.Run, forward, back [][]complex128, factor complex128) {
	n := t.system.N
	factor *= linalg.Scaled(-r.Sign[0], order(r))
	for sector, out := range r.Out {
		for i := range n {
			at := t.states * i
			single, empty, double, opposite := forward[at+t.single(sector)], back[at], forward[at+t.states-1], back[at+t.opposite(sector)]
			for j := range single {
				out[j*n*n+i*(n+1)] += factor * (single[j]*cmplx.Conj(empty[j]) + double[j]*cmplx.Conj(opposite[j]))
			}
		}
	}
}

func (t *strong) setSigma(r *twotime.Run) {
	n, factor, last, copies := t.system.N, order(r), t.states-1, t.system.Copies()
	for _, out := range r.Out {
		clear(out)
	}
	for at := range n * t.system.Sectors {
		i, sector := at%n, at/n
		g, sigma, delta, single, opposite := r.Forward[t.states*i:], r.Out[t.states*i:], t.states*n+sector, t.single(sector), t.opposite(sector)
		for j := range g[0] {
			element := j*n*n + i*(n+1)
			out, in := factor*r.Forward[delta][element], linalg.Scaled(-r.Sign[delta], factor*cmplx.Conj(r.Reverse[delta][element]))
			sigma[0][j] += linalg.Scaled(copies, g[single][j]*in)
			sigma[single][j] += g[0][j] * out
			sigma[opposite][j] += g[last][j] * in
			sigma[last][j] += linalg.Scaled(copies, g[opposite][j]*out)
		}
	}
}

func (t *strong) System() *meanfield.System { return t.system }

func (t *strong) Rest(y []complex128) {
	if t.surroundings != nil {
		t.terms.Rest(y)
	}
}

func (t *strong) SetStep(step int) {
	t.system.SetTime(float64(step) * t.space.Dt)
	if t.cavity != nil {
		t.cavity.setStep(step)
	} else {
		t.bethe.setStep(step)
	}
	if t.surroundings != nil {
		t.terms.SetStep(step)
	}
}

func (t *strong) Field(field, y []complex128) {
	h := t.system.H
	for i, lines := range t.atoms {
		level, energies := real(h.OneBody.At(i, i)), lines.Of(field)
		if t.cavity != nil {
			level = real(t.cavity.local[i*(t.system.N+1)])
		}
		splitting := 0.0
		if h.Splitting != nil {
			splitting = h.Splitting[i]
		}
		if t.cavity != nil { // which has the level of the spin up
			level -= splitting
		}
		energies[0], energies[t.states-1] = 0, complex(2*level+h.Interaction.U[i], 0)
		energies[t.opposite(0)], energies[t.single(0)] = complex(level-splitting, 0), complex(level+splitting, 0)
	}
	if t.surroundings != nil {
		t.terms.followField(field, y)
	}
}

// shift adds a potential on a site to the field.
func (t *strong) shift(field []complex128, site int, potential float64) {
	for m, state := range atom(t.system.Sectors) {
		t.atoms[site].Of(field)[m] += complex(state.Electrons*potential, 0)
	}
}

// GuessField implements twotime.Guesser. The mean field knows nothing of the order of an insulator, so the seed itself tilts the spins.
func (t *strong) GuessField(field []complex128) {
	y := make([]complex128, len(field))
	for _, lines := range t.atoms {
		lines.Of(y)[t.single(0)], lines.Of(y)[t.opposite(0)] = 0.5, 0.5
	}
	t.Rest(y)
	t.Field(field, y)
	for i, moment := range t.seed {
		t.atoms[i].Of(field)[t.single(0)] -= complex(2*moment/t.space.Beta(), 0)
		t.atoms[i].Of(field)[t.opposite(0)] += complex(2*moment/t.space.Beta(), 0)
	}
}

func (t *strong) Density(y []complex128) []complex128 {
	clear(t.rho)
	for i, lines := range t.atoms {
		for sector := range t.system.Sectors {
			t.system.AddPotential(t.rho, i, sector, real(lines.Of(y)[t.single(sector)]+lines.Of(y)[t.states-1]))
		}
	}
	return t.rho
}

func (t *strong) Sigma() {
	t.green.Solve()
	if t.cavity != nil {
		t.cavity.delta.Solve()
	} else {
		t.close.Apply()
	}
	if t.surroundings != nil {
		t.addTerms(t.delta)
	}
	t.dress.Apply(false)
}

func (t *strong) Measure(slice *propagate.Slice, y, _ []complex128) {
	t.green.Densities(t.rho)
	t.system.Measure(slice, t.rho)
	if t.surroundings != nil {
		t.measureTerms(slice, y)
	}
	slice.InteractionEnergy = 0
	for i, lines := range t.atoms {
		slice.DoubleOccupancy[i] = real(lines.Of(y)[t.states-1])
		slice.InteractionEnergy += t.system.H.Interaction.U[i] * slice.DoubleOccupancy[i]
	}
	if t.cavity == nil {
		t.measure.Apply()
		t.green.EqualTime(t.rho, t.green.X)
		t.bethe.setHops(slice, t.rho)
	}
}

// describe exempts the f-sum rule, since there is no self-energy to rebuild after a kick.
func (t *strong) describe(d *propagate.Description, steps int) {
	d.Exempt |= propagate.FSum
	if t.surroundings != nil {
		t.terms.describe(d, steps)
	}
}

func (t *strong) reach() (reach float64) {
	if t.surroundings != nil {
		reach = t.terms.reach()
	}
	if t.cavity == nil {
		reach += t.bethe.reach()
	}
	return reach
}

func (*strong) flops() (kernelFlops, plainFlops float64) { return 0, 0 }

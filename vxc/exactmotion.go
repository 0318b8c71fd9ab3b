package vxc

import (
	"cmp"
	"context"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// exactMotion is the exact field where no hole of densities gives it: with shells, molecules, spinors or pairing. It is what
// the many-body state leaves of the equation of motion, F = (i ∂_t - h - V_H) G.
type exactMotion struct {
	plain
	*problem
	psi    *manybody.State
	lines  []*motionLine // of each sector
	time   float64
	double []float64

	at [nodes]snapshot
}

// snapshot is the state at a node, with H times it, and the h + V_H of its own density.
type snapshot struct {
	t           float64
	psi         *manybody.State
	moved, mean []complex128
}

// motionLine has F of one block at the nodes of the last step.
type motionLine struct {
	plain
	*manybody.Line
	source *exactMotion
	sector int
	g      []complex128
	f      [nodes][]complex128
}

func (s *exactMotion) newLine(sector int, change manybody.Change, pool *parallel.Pool) *motionLine {
	l := &motionLine{source: s, sector: sector, g: make([]complex128, s.n*s.n)}
	l.Line = s.psi.NewLine(s.basis, sector, change, manybody.Alike(s.model, s.initial), pool)
	for node := range l.f {
		l.f[node] = make([]complex128, s.n*s.n)
	}
	return l
}

func (s *exactMotion) start(ctx context.Context) (o origin, err error) {
	s.psi, o.mu, err = manybody.Prepare(ctx, s.model, s.initial, s.pool)
	if err != nil {
		return o, err
	}
	s.setFrame(o.mu)
	s.attach(undriven)
	for _, l := range s.lines {
		o.rho = append(o.rho, l.g...)
	}
	timesMinusI(o.rho)
	return o, nil
}

// undriven stands for the time before any drive.
const undriven = -1

// attach follows the state from a time on.
func (s *exactMotion) attach(t float64) {
	s.lines = nil
	for sector := range s.basis.Sectors {
		s.lines = append(s.lines, s.newLine(sector, manybody.Remove, s.pool))
	}
	for node := range s.at {
		s.at[node] = snapshot{psi: s.psi.Clone(), moved: make([]complex128, len(s.psi.Vector())), mean: make([]complex128, s.basis.Size())}
	}
	s.measure(lastNode, t)
}

func (s *exactMotion) switchOn([]complex128) {
	s.psi.KickAtZero()
	s.measure(lastNode, 0)
}

func (s *exactMotion) measure(node int, t float64) {
	at, system, rho := &s.at[node], s.system(), []complex128(nil)
	at.t, s.time = t, t
	copy(at.psi.Vector(), s.psi.Vector())
	s.psi.Moved(at.moved, t)
	for _, l := range s.lines {
		l.Set(s.psi)
		l.Measure(l.g, l.f[node], t, at.psi, at.moved)
		rho = append(rho, l.g...)
	}
	timesMinusI(rho)
	if t != undriven {
		system.SetTime(t)
	}
	system.HartreeField(at.mean, rho)
	for _, l := range s.lines {
		l.takeMeanOff(node)
	}
	if node == lastNode {
		state := s.model.NewState(false)
		s.psi.Observe(&state)
		s.double = state.DoubleOccupancy
	}
}

func (l *motionLine) takeMeanOff(node int) {
	s := l.source
	kernel.MulAdd(l.f[node], s.basis.Block(s.at[node].mean, l.sector, 0), l.g, s.n, s.n, s.n, -1)
}

func (s *exactMotion) advance(from, to float64) error {
	for _, l := range s.lines {
		copy(l.f[0], l.f[lastNode])
	}
	for node := 1; node < nodes; node++ {
		if err := s.psi.Evolve(s.time, nodeTime(node, from, to)); err != nil {
			return err
		}
		s.measure(node, nodeTime(node, from, to))
	}
	return nil
}

func (s *exactMotion) product(st *stage, f, g, aux, slope []complex128) {
	s.lines[st.sector].product(st, f, g, aux, slope)
}

func (s *exactMotion) correlation(st *stage, site int) float64 {
	return s.double[site] - st.system.DoubleOccupancy(site)
}

func (s *exactMotion) state() []propagate.Array {
	return append(s.psi.Arrays(), propagate.Array{Data: packing.Append(nil, s.time)})
}

func (s *exactMotion) restore(c *packing.Cursor) {
	psi, err := manybody.Restore(s.model, s.pool, c.Take(manybody.StoredArrays))
	time := make([]complex128, 1)
	c.Fill(time)
	if c.Require(err == nil && psi.Mixes() == s.basis.Mixed() && real(time[0]) >= 0) {
		s.psi = psi
		s.attach(real(time[0]))
	}
}

func (s *exactMotion) kicked(angles []float64, _ []complex128) (source, error) {
	k := &exactMotion{problem: s.problem, psi: s.psi.Clone()}
	k.psi.Kick(angles)
	k.attach(s.time)
	return k, nil
}

func (s *exactMotion) column(branch contour.Branch, sector int) column {
	if branch == contour.Greater {
		return s.newLine(sector, manybody.Add, serial)
	}
	return s.newLine(sector, manybody.Remove, serial)
}

func (l *motionLine) measure(node int) {
	at := &l.source.at[node]
	l.Measure(l.g, l.f[node], at.t, at.psi, at.moved)
	l.takeMeanOff(node)
}

func (l *motionLine) begin(*stage) []complex128 {
	l.Set(l.source.psi)
	l.measure(lastNode)
	return nil
}

func (l *motionLine) advance(from, to float64) (err error) {
	copy(l.f[0], l.f[lastNode])
	for node := 1; node < nodes; node++ {
		err = cmp.Or(err, l.Evolve(nodeTime(node-1, from, to), nodeTime(node, from, to)))
		l.measure(node)
	}
	return err
}

func (l *motionLine) product(st *stage, f, _, _, _ []complex128) { kernel.Axpy(f, 1, l.f[st.node]) }

func (l *motionLine) state() []propagate.Array { return []propagate.Array{{Data: l.Vector()}} }

func (l *motionLine) restore(c *packing.Cursor) {
	c.Fill(l.Vector())
	l.measure(lastNode)
}

// exactMotionSource is the source of the exact field for such models.
func exactMotionSource(p *problem) (source, traits, error) {
	unseeded := p.initial
	unseeded.Moments, unseeded.SeedPairs = nil, false
	if f := unseeded.Freedom(p.model); p.basis.Mixed() && !f.Transverse && !f.Pairs {
		return nil, traits{}, &model.Error{Key: "initial.seed", Reason: "the exact field takes no seed of pairs or of transverse moments: its state breaks no symmetry; leave the seed out"}
	}
	size, rows := manybody.Estimate(p.model, p.initial, p.grid.Time(p.grid.Steps)), float64(p.basis.Sectors*p.n)
	states, evaluations := 1+(p.lines()-1)*rows, float64(p.grid.Steps*lastNode)
	t := traits{guarantees: propagate.Conserving | propagate.Bound, advice: manybody.SeedAdvice(p.initial), cost: propagate.Cost{
		Memory: size.Tables + 16*size.Length*(states*size.Vectors+3*rows+2*float64(nodes)), State: 16 * size.Length * states,
		KernelFlops: size.PrepareKernel + evaluations*(states+rows/10)*size.EvolveKernel,
		PlainFlops:  size.Prepare + evaluations*((states+rows/10)*size.Evolve+30*p.lines()*rows*float64(p.n)*size.Length),
	}}
	return &exactMotion{problem: p}, t, nil
}

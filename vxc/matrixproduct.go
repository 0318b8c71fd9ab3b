package vxc

import (
	"context"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/internal/physics/mps"
	"github.com/keldysh-go/keldysh/propagate"
)

// MatrixProduct is the field of a matrix-product state, for chains, rings and ladders at any U. G is measured in that state
// together with F, so its accuracy is that of the state, and its error is O(dt⁴).
type MatrixProduct struct {
	BondDimension int // at least 4
	// EstimateError also runs half the bond dimension, and reports the largest difference of a density.
	EstimateError bool
}

func (m MatrixProduct) source(p *problem) (source, traits, error) {
	chain, err := mps.NewChain(p.model, p.initial, m.BondDimension)
	if err != nil {
		return nil, traits{}, err
	}
	t := traits{
		guarantees: propagate.Number | propagate.FSum | propagate.Hermiticity | propagate.Occupations,
		advice:     manybody.SeedAdvice(p.initial), hole: true, columns: []string{"discarded_weight"},
	}
	if chain.Complete() {
		t.guarantees = propagate.Conserving | propagate.Bound
	}
	if len(p.sampling.From) > 0 {
		t.columns = append(t.columns, "discarded_weight_columns")
	}
	if m.EstimateError {
		t.other, t.difference = MatrixProduct{BondDimension: m.BondDimension / 2}, "bond_error"
	}
	size, sites := chain.Estimate(), float64(p.model.Sites())
	states, passes := 1+(p.lines()-1)*2*sites, 20+sites
	if p.sampling.EqualTime {
		passes += 16 * sites
	}
	t.cost = propagate.Cost{
		Memory: size.Bytes * (3*states + 30), State: size.Bytes * states,
		PlainFlops: size.Prepare + float64(p.grid.Steps)*(states*(size.Step+8*size.Overlap)+passes*size.Overlap),
	}
	s := &matrixProduct{chain: chain, alike: manybody.Alike(p.model, p.initial)}
	s.readings = readings{problem: p}
	return s, t, nil
}

// matrixProduct is the line along the diagonal.
type matrixProduct struct {
	readings
	chain *mps.Chain
	alike bool

	psi       *mps.State
	circuit   mps.Circuit  // of the last step
	densities [2][]float64 // of each spin
	columns   []*matrixProductColumn
}

func (s *matrixProduct) start(ctx context.Context) (o origin, err error) {
	s.psi, o.mu, err = s.chain.Prepare(ctx, s.alike, s.pool)
	if err != nil {
		return o, err
	}
	s.measure()
	for _, r := range s.sectors {
		o.rho = append(o.rho, r.g...)
	}
	timesMinusI(o.rho)
	return o, nil
}

func (s *matrixProduct) advance(from, to float64) error {
	s.circuit = s.chain.Step(from, to)
	s.circuit.Apply(s.psi, s.pool)
	s.measure()
	return nil
}

// spins lists the spins whose mean a sector stands for.
func (s *matrixProduct) spins(sector int) []int {
	if s.basis.Polarised() {
		return []int{sector}
	}
	return []int{0, 1}
}

// measure reads ρ and the diagonal of F, which is all that the observables need. The rest of F takes a further pass for each site.
func (s *matrixProduct) measure() {
	mean := s.psi.Mean()
	s.reset(s.basis.Sectors)
	for sector, r := range s.sectors {
		spins := s.spins(sector)
		factor := complex(0, 1/float64(len(spins)))
		for _, spin := range spins {
			kernel.Axpy(r.g, factor, mean.DensityMatrix(spin, s.pool))
			if !s.sampling.EqualTime {
				mean.DensityPairs(spin, func(i, k, other int, value complex128) { r.add(i, i, k, other == spin, factor*value) })
				continue
			}
			s.pool.For(s.n, func(j, _ int) {
				mps.Between(s.psi.Applied(j, mps.Electron(spin, false)), s.psi).Electron(spin, s.sampling.Hole, func(i, k, other int, value complex128) {
					r.add(i, j, k, other == spin, factor*value*mean.Scale())
				})
			})
		}
		for _, spin := range spins {
			s.densities[spin] = make([]float64, s.n)
			for i := range s.n {
				s.densities[spin][i] = imag(r.g[i*(s.n+1)])
			}
		}
	}
	for sector, r := range s.sectors {
		r.connect(s.densities[sector], s.densities[1-sector], !s.sampling.EqualTime)
	}
}

func (s *matrixProduct) correlation(_ *stage, site int) float64 {
	return imag(s.sectors[0].onTop[site*(s.n+1)])
}

func (s *matrixProduct) report(values []float64) {
	clear(values)
	values[0] = s.psi.Discarded()
	for _, c := range s.columns {
		for _, x := range c.excited {
			values[1] = max(values[1], x.Discarded())
		}
	}
}

func (s *matrixProduct) kicked(angles []float64, _ []complex128) (source, error) {
	return &matrixProduct{readings: readings{problem: s.problem}, chain: s.chain, psi: s.psi.Kicked(angles)}, nil
}

func packStates(states ...*mps.State) (arrays []propagate.Array) {
	for _, state := range states {
		for _, data := range state.Pack() {
			arrays = append(arrays, propagate.Array{Data: data})
		}
	}
	return arrays
}

func (s *matrixProduct) restoreState(c *packing.Cursor) *mps.State {
	state, err := s.chain.Restore(c.Take(mps.StoredArrays))
	c.Require(err == nil)
	return state
}

func (s *matrixProduct) state() []propagate.Array { return packStates(s.psi) }

func (s *matrixProduct) restore(c *packing.Cursor) {
	s.psi = s.restoreState(c)
	if s.psi != nil {
		s.measure()
	}
}

func (s *matrixProduct) column(branch contour.Branch, sector int) column {
	c := &matrixProductColumn{readings: readings{problem: s.problem}, source: s, add: branch == contour.Greater, spins: s.spins(sector)}
	if s.psi.Balanced() && s.chain.Complete() { // truncation could leave a slight magnetisation
		c.spins = c.spins[:1]
	}
	s.columns = append(s.columns, c)
	return c
}

// matrixProductColumn follows c_j ψ or c†_j ψ for each site j, through the gates of the state itself.
type matrixProductColumn struct {
	readings
	source  *matrixProduct
	add     bool
	spins   []int
	excited []*mps.State // the sites of each spin in turn
}

func (c *matrixProductColumn) begin(*stage) []complex128 {
	for at := range len(c.spins) * c.n {
		c.excited = append(c.excited, c.source.psi.Excited(at%c.n, mps.Electron(c.spins[at/c.n], c.add)))
	}
	c.measure()
	return nil
}

func (c *matrixProductColumn) advance(_, _ float64) error {
	for _, x := range c.excited { // the columns are the parallel tasks
		c.source.circuit.Apply(x, serial)
	}
	c.measure()
	return nil
}

// measure reads G<_ij = i <x_j| c_i |ψ> or G>_ij = -i <ψ| c_i |x_j>, and the same with a density put before c_i.
func (c *matrixProductColumn) measure() {
	c.reset(1)
	r := c.sectors[0]
	for at, x := range c.excited {
		j, spin, bra, ket, factor := at%c.n, c.spins[at/c.n], x, c.source.psi, complex(0, 1/float64(len(c.spins)))
		if c.add {
			bra, ket, factor = ket, bra, -factor
		}
		g := mps.Between(bra, ket).Electron(spin, c.sampling.Hole, func(i, k, other int, value complex128) { r.add(i, j, k, other == spin, factor*value) })
		kernel.Axpy(r.g[j*c.n:][:c.n], factor, g)
	}
	r.connect(c.source.densities[c.spins[0]], c.source.densities[1-c.spins[0]], false)
}

func (c *matrixProductColumn) state() []propagate.Array { return packStates(c.excited...) }

func (c *matrixProductColumn) restore(cursor *packing.Cursor) {
	for range len(c.spins) * c.n {
		c.excited = append(c.excited, c.source.restoreState(cursor))
	}
	if !slices.Contains(c.excited, nil) {
		c.measure()
	}
}

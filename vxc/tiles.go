package vxc

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Tiles is cluster perturbation theory in real time, for a half-filled open chain from its ground
// state. The chain is cut into tiles that evolve exactly, and the hopping between them acts on
// their one-particle excitations. G stays bounded, which suits spectra, but the number of
// electrons and the energy are not conserved.
type Tiles struct {
	Width int // 2, 4 or 6
	// Single takes one tiling, instead of the mean of two that are shifted by two sites.
	Single bool
}

const (
	maxTileWidth = 6
	maxPoles     = 4000 // of one tiling: its start is a dense eigenproblem of that size
)

func (f Tiles) source(p *problem) (source, traits, error) {
	if err := p.requireClusters("tiles", f.Width, maxTileWidth); err != nil {
		return nil, traits{}, err
	}
	s, leads := &tiles{clusters: &clusters{problem: p}}, []int{f.Width, 2}
	if f.Single || f.Width == 2 || f.Width >= p.n {
		leads = leads[:1]
	}
	t := traits{
		guarantees: propagate.FSum | propagate.Hermiticity | propagate.Occupations | propagate.Gauge | propagate.Bound,
		advice:     p.horizon("tiles", f.Width, maxTileWidth),
	}
	for _, lead := range leads {
		tl := &tiling{problem: p}
		for first, width := 0, lead; first < p.n; first, width = first+width, f.Width {
			width = min(width, p.n-first)
			c := s.add(first, width, 1)
			tl.tiles = append(tl.tiles, tile{cluster: slices.Index(s.list, c), first: first, width: width, pole: tl.poles, poles: 2 * sectorSize(width)})
			tl.poles += 2 * sectorSize(width)
		}
		s.tilings = append(s.tilings, tl)
		if tl.poles > maxPoles {
			return nil, t, &model.Error{Key: "method.window", Reason: fmt.Sprintf(
				"tiles of width %d on %d sites have %d poles, and the limit is %d; take a smaller window", f.Width, p.n, tl.poles, maxPoles)}
		}
	}
	t.cost = s.cost(s.halfFilled, func(c *cluster) float64 { return 1.5 * float64(sectorSize(c.model.Sites())) })
	for _, tl := range s.tilings {
		size := float64(tl.poles * tl.poles)
		t.cost.Memory, t.cost.State = t.cost.Memory+16*12*size, t.cost.State+16*size
		t.cost.PlainFlops += size * (30*float64(tl.poles) + 400*float64(p.grid.Steps))
	}
	return s, t, nil
}

// sectorSize counts the states of a half-filled tile with an up electron more, or one less.
func sectorSize(width int) int {
	return combin.Binomial(width, width/2) * combin.Binomial(width, width/2-1)
}

type tiles struct {
	plain
	*clusters
	poles   []*poleSet // per cluster
	tilings []*tiling
}

// poleSet is a tile's excitations a. With all states evolved under the drive, Q_ia is <a|c_i|ψ> for
// those with an electron less and <ψ|c_i|a> for those with one more, and i dQ/dt = h Q + R.
type poleSet struct {
	followers [2]*follower
	energies  []float64
	q, r      []complex128 // at the stage under way
}

// tile is a cluster in a tiling, with the range of its poles there.
type tile struct{ cluster, first, width, pole, poles int }

func (s *tiles) newPoleSet(c *cluster, excite func(manybody.Change) *manybody.Excited) *poleSet {
	size := 2 * sectorSize(c.model.Sites()) * c.model.Sites()
	set := &poleSet{q: make([]complex128, size), r: make([]complex128, size)}
	for i, change := range []manybody.Change{manybody.Remove, manybody.Add} {
		set.followers[i] = c.follow(excite(change), false)
		set.followers[i].measure(lastNode)
	}
	return set
}

// load sets Q and R from G< = iQ and G> = -iQ, and from the field of each.
func (set *poleSet) load(st *stage) {
	for i, f := range set.followers {
		m, first := f.measured[st.node], f.places[0].first
		q, r, factor := set.q[i*len(m.G):][:len(m.G)], set.r[i*len(m.G):][:len(m.G)], complex(0, float64(2*i-1))
		f.field(r, st, first)
		for k, g := range m.G {
			site := k % m.Sites
			q[k], r[k] = factor*g, factor*(r[k]+complex(st.h.Interaction.U[first+site]*m.Density[site], 0)*g)
		}
	}
}

func (s *tiles) start(ctx context.Context) (origin, error) {
	if err := s.prepareHalfFilled(ctx); err != nil {
		return origin{}, err
	}
	s.poles = make([]*poleSet, len(s.list))
	err := s.each(func(i int, c *cluster) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		var energies []float64
		s.poles[i] = s.newPoleSet(c, func(change manybody.Change) *manybody.Excited {
			x, poles := c.state.Eigenstates(change, serial)
			energies = append(energies, poles...)
			return x
		})
		s.poles[i].energies = energies
		return nil
	})
	if err != nil {
		return origin{}, err
	}
	o, st := origin{rho: make([]complex128, s.n*s.n), mu: s.givenMu()}, s.newStage(onGrid, lastNode, s.system(), false)
	s.load(st)
	for _, tl := range s.tilings {
		amplitudes := tl.diagonalise(st, s.poles)
		tl.project(st, s.poles, amplitudes)
		kernel.MulAdjointAdd(o.rho, tl.b[onGrid], tl.b[onGrid], s.n, s.n, tl.filled, s.share())
		o.aux = append(o.aux, amplitudes...)
	}
	return o, ctx.Err()
}

func (s *tiles) share() float64 { return 1 / float64(len(s.tilings)) }

func (s *tiles) load(st *stage) {
	for _, set := range s.poles {
		set.load(st)
	}
}

func (s *tiles) auxLength() (length int) {
	for _, tl := range s.tilings {
		length += tl.poles * tl.kept()
	}
	return length
}

func (s *tiles) advance(from, to float64) error {
	return s.each(func(i int, c *cluster) error {
		if err := c.advance(from, to); err != nil {
			return err
		}
		return cmp.Or(s.poles[i].followers[0].advance(from, to), s.poles[i].followers[1].advance(from, to))
	})
}

// product uses i dB/dt = h B + R S, and G<(t,t') = i B(t) B(t')† over the filled columns.
func (s *tiles) product(st *stage, f, g, aux, slope []complex128) {
	s.load(st)
	for _, tl := range s.tilings {
		size := tl.poles * tl.kept()
		tl.project(st, s.poles, aux[:size])
		tl.couple(st, s.poles, slope[:size], tl.b[st.index])
		timesMinusI(slope[:size])
		kernel.MulAdjointAdd(f, tl.rs[st.index], tl.b[st.index], s.n, s.n, tl.filled, -s.share())
		aux, slope = aux[size:], slope[size:]
	}
	finishTileField(st, f, g)
}

// finishTileField turns ∓R S B† into F: R holds the tiles' Hartree potential, and the engine adds its own.
func finishTileField(st *stage, f, g []complex128) {
	timesMinusI(f)
	for i := range st.n {
		hartree := st.mean[i*(st.n+1)] - st.h.OneBody.At(i, i)
		for k := i; k < len(f); k += st.n {
			f[k] -= hartree * g[k]
		}
	}
}

func (*tiles) correlation(st *stage, site int) float64 { return st.correlationFromEnergy(site) }

func (s *tiles) state() (arrays []propagate.Array) {
	for i, c := range s.list {
		arrays = append(arrays, c.state.Arrays()...)
		for _, f := range s.poles[i].followers {
			arrays = append(arrays, propagate.Array{Data: f.excited.Vector()})
		}
	}
	for _, tl := range s.tilings {
		arrays = append(arrays, propagate.Array{Data: packing.Append(nil, float64(tl.filled))})
	}
	return arrays
}

func (s *tiles) restore(cursor *packing.Cursor) {
	for _, c := range s.list {
		c.restore(cursor)
		if !cursor.Require(true) {
			return
		}
		s.poles = append(s.poles, s.newPoleSet(c, func(change manybody.Change) *manybody.Excited {
			x := c.state.NewExcited(change, sectorSize(c.model.Sites()), serial)
			cursor.Fill(x.Vector())
			return x
		}))
	}
	for _, tl := range s.tilings {
		tl.filled = cursor.Integer(0, tl.poles)
	}
}

// kicked gives each tile a cluster of its own. The kick turns Q, and leaves S.
func (s *tiles) kicked(angles []float64, _ []complex128) (source, error) {
	k := &tiles{clusters: &clusters{problem: s.problem}}
	for _, tl := range s.tilings {
		copied := &tiling{problem: s.problem, poles: tl.poles, filled: tl.filled}
		for _, t := range tl.tiles {
			c, err := s.list[t.cluster].kicked(place{first: t.first}, angles)
			if err != nil {
				return nil, err
			}
			followers := s.poles[t.cluster].followers
			k.poles = append(k.poles, k.newPoleSet(c, func(change manybody.Change) *manybody.Excited {
				x := c.state.NewExcited(change, t.poles/2, serial)
				copy(x.Vector(), followers[(change+1)/2].excited.Vector())
				x.Kick(angles[t.first:])
				return x
			}))
			t.cluster, k.list = len(k.list), append(k.list, c)
			copied.tiles = append(copied.tiles, t)
		}
		k.tilings = append(k.tilings, copied)
	}
	return k, nil
}

func (s *tiles) column(branch contour.Branch, _ int) column {
	c := &tileColumn{field: s, branch: branch}
	for _, tl := range s.tilings {
		c.b = append(c.b, make([]complex128, s.n*tl.poles))
	}
	return c
}

// tileColumn keeps B(t') of each tiling. G> has the columns that are not filled.
type tileColumn struct {
	plain
	field  *tiles
	branch contour.Branch
	b      [][]complex128
}

func (c *tileColumn) begin(st *stage) []complex128 {
	for i, tl := range c.field.tilings {
		copy(c.b[i], tl.b[st.index])
	}
	return nil
}

func (c *tileColumn) product(st *stage, f, g, _, _ []complex128) {
	for i, tl := range c.field.tilings {
		from, count, sign := 0, tl.filled, -1.0
		if c.branch == contour.Greater {
			from, count, sign = tl.filled*st.n, tl.poles-tl.filled, 1
		}
		kernel.MulAdjointAdd(f, tl.rs[st.index][from:], c.b[i][from:], st.n, st.n, count, sign*c.field.share())
	}
	finishTileField(st, f, g)
}

func (c *tileColumn) state() (arrays []propagate.Array) {
	for _, b := range c.b {
		arrays = append(arrays, propagate.Array{Data: b})
	}
	return arrays
}

func (c *tileColumn) restore(cursor *packing.Cursor) {
	for _, b := range c.b {
		cursor.Fill(b)
	}
}

package exact

import (
	"context"
	"fmt"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Green returns G<(t, t') and G>(t, t') for one spin, at t' = grid.Time(from) and every t of
// the grid from t' on. Earlier t follow from G(t,t') = -G(t',t)†. If the state has a spin, the
// result is the mean of both directions.
//
//	G<_ij = i <c†_j(t') c_i(t)>,   G>_ij = -i <c_i(t) c†_j(t')>
func Green(ctx context.Context, m *model.Model, initial model.Initial, grid contour.Grid, from int, o Options) (lesser, greater []contour.Matrix, err error) {
	s, err := New(m, initial, grid, o)
	if err != nil {
		return nil, nil, err
	}
	if from < 0 || from > grid.Steps {
		return nil, nil, fmt.Errorf("step %d is not on the grid of %d steps", from, grid.Steps)
	}
	if _, err := s.Start(ctx); err != nil {
		return nil, nil, err
	}
	if err := s.advanceTo(from); err != nil {
		return nil, nil, err
	}
	for range grid.Steps - from + 1 {
		lesser, greater = append(lesser, contour.NewMatrix(m.Sites())), append(greater, contour.NewMatrix(m.Sites()))
	}
	e, links := s.withNeighbours()
	x := make([]complex128, e.length)
	for j := range m.Sites() {
		clear(x)
		copy(x, s.psi)
		for _, l := range links {
			l.each(j, x, func(source complex128, target *complex128) { *target = source })
		}
		for k := range lesser {
			if k > 0 {
				if err := e.evolve(x, grid.Time(from+k-1), grid.Time(from+k)); err != nil {
					return nil, nil, err
				}
			}
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			for _, l := range links {
				l.addColumn(lesser[k], greater[k], j, x)
			}
		}
	}
	return lesser, greater, nil
}

// link joins a block to the one with an electron more or less.
type link struct{ source, target *block }

// withNeighbours returns an ensemble that starts like the stepper's, and has a block for each
// way of adding or removing an electron.
func (s *Stepper) withNeighbours() (*ensemble, []link) {
	var blocks []block
	var sources []int
	for _, b := range s.ensemble.blocks {
		blocks = append(blocks, *b)
	}
	for i, b := range s.ensemble.blocks {
		for _, to := range []sector{{b.up - 1, b.down}, {b.up + 1, b.down}, {b.up, b.down - 1}, {b.up, b.down + 1}} {
			if s.fock.holds(to) {
				blocks, sources = append(blocks, block{sector: to, energies: b.energies}), append(sources, i)
			}
		}
	}
	e := newEnsemble(s.fock, s.pool, blocks)
	var links []link
	for k, i := range sources {
		links = append(links, link{e.blocks[i], e.blocks[len(s.ensemble.blocks)+k]})
	}
	return e, links
}

func (l link) creates() bool { return l.target.up+l.target.down > l.source.up+l.source.down }

// each pairs the elements of c_site ψ, or of c†_site ψ, with those of the target block. The sign
// for passing the other spin's electrons is left out: it is the same for all sites.
func (l link) each(site int, x []complex128, f func(source complex128, target *complex128)) {
	states, changesUp := len(l.source.energies), l.target.up != l.source.up
	for up, upMask := range l.source.ups.masks {
		for down, downMask := range l.source.downs.masks {
			mask, toUp, toDown := downMask, upMask, downMask^1<<site
			if changesUp {
				mask, toUp, toDown = upMask, upMask^1<<site, downMask
			}
			if occupied := mask>>site&1 == 1; occupied == l.creates() {
				continue
			}
			target := l.target.row(x, l.target.ups.index[toUp])[l.target.downs.index[toDown]*states:]
			for k, v := range l.source.row(x, up)[down*states:][:states] {
				f(linalg.Scaled(float64(1-2*parity(mask, site)), v), &target[k])
			}
		}
	}
}

// addColumn adds this link's half of column j.
func (l link) addColumn(lesser, greater contour.Matrix, j int, x []complex128) {
	for i := range lesser.N {
		var sum complex128
		l.each(i, x, func(source complex128, target *complex128) { sum += cmplx.Conj(source) * *target })
		if l.creates() {
			greater.Data[i+j*lesser.N] -= 0.5i * sum
		} else {
			lesser.Data[i+j*lesser.N] += 0.5i * cmplx.Conj(sum)
		}
	}
}

package arpes

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// stored is the source of any method, whose nodes are the points of its mesh.
type stored struct {
	g      *green.Function
	starts []int          // of the pairs of each earlier sample
	values [][]complex128 // of each node
}

func (*stored) bytes(s *sampling, elements int) (sum float64) {
	for _, c := range s.columns {
		sum += 32 * float64(elements*(1+(c.Last-c.Prime)/s.stride))
	}
	return sum
}

func (t *stored) load(ctx context.Context, s *sampling, elements []element, nodes []zone.Phases) error {
	g, mesh, kinds := t.g, zone.MeshOf(t.g.Model), 2*len(elements)
	firsts, pairs := map[int]int{}, 0
	t.starts, t.values = nil, nil
	for _, c := range s.columns {
		t.starts, firsts[c.Prime], pairs = append(t.starts, pairs), pairs, pairs+1+(c.Last-c.Prime)/s.stride
	}
	byPoint := make([][]complex128, g.Points())
	for _, k := range nodes {
		var steps [3]int
		for axis, phase := range k {
			steps[axis] = int(math.Round(phase * float64(mesh[axis]) / (2 * math.Pi)))
		}
		t.values = append(t.values, make([]complex128, pairs*kinds))
		byPoint[mesh.Point(steps)] = t.values[len(t.values)-1]
	}
	return g.Columns(ctx, s.columns, s.stride, func(b green.Block) {
		values := byPoint[b.Line%g.Points()]
		if values == nil {
			return
		}
		values = values[(firsts[b.Prime]+(b.Step-b.Prime)/s.stride)*kinds:]
		for i, e := range elements {
			if at := e.row + e.column*g.N; e.sector == b.Line/g.Points() {
				values[2*i+occupiedKind], values[2*i+spectralKind] = -1i*b.Lesser[at], 1i*(b.Greater[at]-b.Lesser[at])
			}
		}
	})
}

func (t *stored) mix(dst [2][]complex128, nodes []int, weights [][2]float64, late, early int) {
	clear(dst[0])
	clear(dst[1])
	for k, node := range nodes {
		for i, v := range t.values[node][(t.starts[early]+late-early)*len(dst[0]):][:len(dst[0])] {
			dst[0][i], dst[1][i] = dst[0][i]+linalg.Scaled(weights[k][0], v), dst[1][i]+linalg.Scaled(weights[k][1], v)
		}
	}
}

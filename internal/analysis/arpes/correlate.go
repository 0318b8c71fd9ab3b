package arpes

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// The two values of each element: -i G<, and i (G> - G<).
const (
	occupiedKind = iota
	spectralKind
)

// source has G at some nodes, which are k points, between the samples.
type source interface {
	// bytes is the memory of a node.
	bytes(s *sampling, elements int) float64
	load(ctx context.Context, s *sampling, elements []element, nodes []zone.Phases) error
	// mix sets two weighted sums over some nodes of both kinds of each element, between a sample and an earlier one.
	mix(dst [2][]complex128, nodes []int, weights [][2]float64, late, early int)
}

// sampling is the times at which G is read.
type sampling struct {
	stride     int
	columns    []green.Column // one for each sample
	times      []float64
	now, swept []zone.Phases // the vector potential, and its integral
}

// sample covers the pulses with times so many steps apart.
func (c *calculation) sample(stride int) {
	grid := c.g.Grid
	c.sampling = sampling{stride: stride, columns: c.Columns(c.g, stride)}
	potential, cuts := zone.NewPotential(c.g.Model), seams.Find(c.g.Model, grid)
	var integral zone.Phases
	for i, column := range c.columns {
		for step := column.Prime - stride; i > 0 && step < column.Prime; step++ { // what lies between two pulses is never needed
			for _, span := range cuts.Spans(nil, step) {
				for node, weight := range []float64{5.0 / 18, 8.0 / 18, 5.0 / 18} { // Gauss's rule
					for axis, a := range potential.At(span.Time(0.5 + float64(node-1)*math.Sqrt(0.15))) {
						integral[axis] += weight * span.Length * a
					}
				}
			}
		}
		c.times, c.now, c.swept = append(c.times, grid.Time(column.Prime)), append(c.now, potential.At(grid.Time(column.Prime))), append(c.swept, integral)
	}
	if c.canonical {
		clear(c.now)
		clear(c.swept)
	}
}

// shift is the mean vector potential between two samples.
func (s *sampling) shift(late, early int) (mean zone.Phases) {
	if late == early {
		return s.now[late]
	}
	for axis := range mean {
		mean[axis] = (s.swept[late][axis] - s.swept[early][axis]) / (s.times[late] - s.times[early])
	}
	return mean
}

// order is the number of nodes along an axis that G is interpolated between. A rule with two fewer estimates the error.
const order = 6

// subdivision is that of the spacing of a mean field's nodes, for a momentum that stands still and so needs only the nearest.
const subdivision = 1 << 20

// cut is the work for one pulse at one point of the path.
type cut struct {
	pulse, point int
	k            zone.Phases
	first        int       // the first sample
	envelope     []float64 // at the samples, with the sum of its squares 1
	mesh         zone.Mesh // of the nodes
	still        [3]bool   // the nearest node of the mesh will do
	nodes        map[patch][]int

	sums  [][]complex128  // of each element and kind, over the distance of the two times
	doubt [2][]complex128 // of the whole, for each kind
}

// patch is a box of nodes.
type patch struct{ first, count [3]int }

// locate returns the nodes around k plus a shift, and its distance from the first of them along each axis.
func (c *cut) locate(shift zone.Phases) (p patch, offset [3]float64) {
	for axis, length := range c.mesh {
		x := (c.k[axis] + shift[axis]) * float64(length) / (2 * math.Pi)
		p.first[axis], p.count[axis] = int(math.Round(x)), 1
		if !c.still[axis] && length > 1 && math.Abs(x-math.Round(x)) > 1e-7 {
			p.first[axis], p.count[axis] = int(math.Floor(x))+1-order/2, order
			offset[axis] = x - float64(p.first[axis])
		}
	}
	return p, offset
}

// pairs visits those of the samples within the pulse, with their weights.
func (c *cut) pairs(visit func(late, early int, weight float64)) {
	least := 1e-6 * math.Pow(slices.Max(c.envelope), 2)
	for early, first := range c.envelope {
		for late := early; late < len(c.envelope); late++ {
			if weight := first * c.envelope[late]; weight > least {
				visit(c.first+late, c.first+early, weight)
			}
		}
	}
}

// newCuts returns those of a pulse. A mean field has nodes so close that a level turns by little more than a radian between two during the probe.
func (c *calculation) newCuts(pulse, refinement int) (cuts []*cut) {
	base := cut{pulse: pulse, mesh: zone.MeshOf(c.g.Model), first: slices.IndexFunc(c.times, func(t float64) bool { return c.Envelope(pulse, t) > 0 })}
	norm, motion := 0.0, [3]float64{}
	for i := base.first; i < len(c.times) && c.Envelope(pulse, c.times[i]) > 0; i++ {
		s := c.Envelope(pulse, c.times[i])
		base.envelope, norm = append(base.envelope, s), norm+s*s
		for axis, a := range c.shift(i, max(base.first, i-1)) {
			motion[axis] = max(motion[axis], math.Abs(a-c.now[base.first][axis]))
		}
	}
	for i := range base.envelope {
		base.envelope[i] /= math.Sqrt(norm)
	}
	for axis := 0; axis < 3 && c.orbitals != nil; axis++ {
		turn := 3 * c.Width * c.orbitals.slopes[axis]
		base.mesh[axis], base.still[axis] = max(24, int(2*math.Pi*turn/1.5))<<refinement, turn*motion[axis] < 1e-5
		if base.still[axis] {
			base.mesh[axis] *= subdivision
		}
	}
	for point, p := range c.Path.Points {
		own := base
		own.point, own.k = point, p.K
		cuts = append(cuts, &own)
	}
	return cuts
}

// correlate sums G over the pairs of times, for as many cuts at once as the memory holds the nodes of.
func (c *calculation) correlate(ctx context.Context, refinement int) (cuts []*cut, _ error) {
	for pulse := range c.Times {
		cuts = append(cuts, c.newCuts(pulse, refinement)...)
	}
	var from source = &stored{g: c.g}
	if c.orbitals != nil {
		from = c.orbitals
	}
	most := min(6e8, machine.Memory()/4) / from.bytes(&c.sampling, len(c.elements))
	for rest := cuts; len(rest) > 0; {
		numbers, nodes, taken := map[zone.Phases]int{}, []zone.Phases(nil), 0
		for ; taken < len(rest) && (taken == 0 || float64(len(nodes)) < most) && ctx.Err() == nil; taken++ {
			c.gather(rest[taken], func(k zone.Phases) int {
				if _, known := numbers[k]; !known {
					numbers[k], nodes = len(nodes), append(nodes, k)
				}
				return numbers[k]
			})
		}
		if err := machine.Require(float64(len(nodes)) * from.bytes(&c.sampling, len(c.elements))); err != nil {
			return nil, textfile.Errorf("--probe-width", "G within these pulses %v; take shorter or fewer ones", err)
		}
		if err := from.load(ctx, &c.sampling, c.elements, nodes); err != nil {
			return nil, err
		}
		c.pool.For(taken, func(i, _ int) {
			if ctx.Err() == nil {
				c.sum(rest[i], from)
			}
		})
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		rest = rest[taken:]
	}
	return cuts, nil
}

// gather lists the nodes of each patch that a cut meets.
func (c *calculation) gather(cut *cut, number func(zone.Phases) int) {
	cut.nodes = map[patch][]int{}
	var last patch
	cut.pairs(func(late, early int, _ float64) {
		p, _ := cut.locate(c.shift(late, early))
		if p == last || cut.nodes[p] != nil {
			last = p
			return
		}
		box := zone.Mesh(p.count)
		for i := range box[0] * box[1] * box[2] {
			var k zone.Phases
			for axis, step := range box.Steps(i) {
				k[axis] = 2 * math.Pi * (float64(zone.Wrap(p.first[axis]+step, cut.mesh[axis])) / float64(cut.mesh[axis]))
			}
			cut.nodes[p] = append(cut.nodes[p], number(k))
		}
	})
}

// rule is the weights of the nodes along an axis, and those of the lower order.
type rule [2][order]float64

// rules tabulates them between the two middle nodes, finely enough that the nearest one will do.
var rules = sync.OnceValue(func() (table []rule) {
	const parts = 1 << 14
	for i := range parts + 1 {
		var r rule
		x := order/2 - 1 + float64(i)/parts
		copy(r[0][:], stencil.Interpolation(order, x))
		copy(r[1][1:], stencil.Interpolation(order-2, x-1))
		table = append(table, r)
	}
	return table
})

func (c *calculation) sum(cut *cut, from source) {
	lags, kinds := c.Lags(c.g.Grid.Time(c.stride)), 2*len(c.elements)
	cut.sums, cut.doubt = make([][]complex128, kinds), [2][]complex128{make([]complex128, lags), make([]complex128, lags)}
	for i := range cut.sums {
		cut.sums[i] = make([]complex128, lags)
	}
	mixed, weights := [2][]complex128{make([]complex128, kinds), make([]complex128, kinds)}, [][2]float64(nil) // G, and its error
	table, single := rules(), &rule{{1}, {1}}
	var last patch
	var nodes []int
	cut.pairs(func(late, early int, weight float64) {
		p, offset := cut.locate(c.shift(late, early))
		if p != last {
			last, nodes = p, cut.nodes[p]
		}
		along := [3]*rule{single, single, single}
		for axis, count := range p.count {
			if count > 1 {
				along[axis] = &table[int((offset[axis]+1-order/2)*float64(len(table)-1)+0.5)]
			}
		}
		weights = weights[:0]
		for z := range p.count[2] {
			for y := range p.count[1] {
				outer, lower := weight*along[1][0][y]*along[2][0][z], weight*along[1][1][y]*along[2][1][z]
				for x, w := range along[0][0][:p.count[0]] {
					weights = append(weights, [2]float64{outer * w, outer*w - lower*along[0][1][x]})
				}
			}
		}
		from.mix(mixed, nodes, weights, late, early)
		for i, v := range mixed[0] {
			cut.sums[i][late-early] += v
			cut.doubt[i%2][late-early] += linalg.Scaled(real(c.weights[0][i/2]), mixed[1][i])
		}
	})
	cut.nodes = nil
}

// Package tiling lays out the built-in lattices in space: infinite, as ribbons, and as flakes.
package tiling

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/model"
)

// Lattice is a cell whose bonds have the length 1.
type Lattice struct{ Vectors, Sites []model.Vector }

const half3 = 0.8660254037844386 // √3 / 2

// Lattices has each by its name. The honeycomb also comes with a zigzag or an armchair line along x, for ribbons.
var Lattices = map[string]Lattice{
	"chain":      {[]model.Vector{{1}}, []model.Vector{{}}},
	"ring":       {[]model.Vector{{1}}, []model.Vector{{}}},
	"square":     {[]model.Vector{{1}, {0, 1}}, []model.Vector{{}}},
	"cubic":      {[]model.Vector{{1}, {0, 1}, {0, 0, 1}}, []model.Vector{{}}},
	"triangular": {[]model.Vector{{1}, {0.5, half3}}, []model.Vector{{}}},
	"kagome":     {[]model.Vector{{2}, {1, 2 * half3}}, []model.Vector{{}, {1}, {0.5, half3}}},
	"honeycomb":  {[]model.Vector{{1.5, -half3}, {1.5, half3}}, []model.Vector{{}, {1}}},
	"zigzag":     {[]model.Vector{{2 * half3}, {half3, 1.5}}, []model.Vector{{}, {half3, 0.5}}},
	"armchair":   {[]model.Vector{{3}, {0, 2 * half3}}, []model.Vector{{}, {1}, {1.5, half3}, {2.5, half3}}},
}

// Cut is a piece of a lattice.
type Cut struct {
	Lattice
	Cells    []int  // along each vector
	Infinite int    // the number of first axes along which the piece repeats
	Periodic []bool // along each axis, for a piece that is finite; may be nil
	Spacing  float64
	Hopping  float64
	Keep     func(model.Vector) bool // which sites, by their position; nil is all
}

// site is one of a Lattice in a cell.
type site struct {
	cell   [3]int
	number int
}

func (c *Cut) position(s site) model.Vector {
	r := c.Sites[s.number]
	for axis := range r {
		for a, v := range c.Vectors {
			r[axis] += float64(s.cell[a]) * v[axis]
		}
		r[axis] *= c.Spacing
	}
	return r
}

func distance(a, b model.Vector) float64 {
	return math.Hypot(math.Hypot(a[0]-b[0], a[1]-b[1]), a[2]-b[2])
}

// cells lists those from a lower corner on, with the first axis running fastest.
func cells(low int, lengths []int) [][3]int {
	list := [][3]int{{}}
	for axis, length := range lengths {
		var longer [][3]int
		for step := range length {
			for _, cell := range list {
				cell[axis] = low + step
				longer = append(longer, cell)
			}
		}
		list = longer
	}
	return list
}

// maxUncut bounds the sites before Keep has chosen.
const maxUncut = 1 << 16

// Fill sets the positions, the vectors and the hops of a Spec. The piece is centred along the directions in which it does not repeat.
// Its error is a *model.Error.
func (c *Cut) Fill(spec *model.Spec) error {
	count := len(c.Sites)
	for _, length := range c.Cells {
		if length < 1 || length > maxUncut/count {
			return refuse("sites", "there must be at least 1 cell along each axis, and at most %d sites", model.MaxSites)
		}
		count *= length
	}
	sites, numbers := c.place(spec), map[site]int{}
	switch {
	case len(sites) == 0:
		return refuse("region", "it holds no site")
	case len(sites) > model.MaxSites:
		return refuse("sites", "%d sites, and the limit is %d", len(sites), model.MaxSites)
	}
	for i, s := range sites {
		numbers[s] = i
	}
	for axis, length := range c.Cells {
		if c.closed(axis) {
			var far site
			far.cell[axis] = length
			spec.Vectors = append(spec.Vectors, c.position(far))
		}
	}
	spec.Dimensions = len(c.Vectors)
	return c.join(spec, sites, numbers)
}

func (c *Cut) closed(axis int) bool {
	return axis < c.Infinite || c.Periodic != nil && c.Periodic[axis]
}

func refuse(key, format string, args ...any) error {
	return &model.Error{Key: "model." + key, Reason: fmt.Sprintf(format, args...)}
}

// place sets the positions, and returns the sites that have them.
func (c *Cut) place(spec *model.Spec) (kept []site) {
	var all []site
	var sum model.Vector
	for _, cell := range cells(0, c.Cells) {
		for number := range c.Sites {
			all = append(all, site{cell, number})
			for axis := c.Infinite; axis < len(sum); axis++ {
				sum[axis] += c.position(site{cell, number})[axis]
			}
		}
	}
	for _, s := range all {
		r := c.position(s)
		for axis := range r {
			r[axis] -= sum[axis] / float64(len(all))
			if math.Abs(r[axis]) < 1e-12*c.Spacing { // so that x > 0 means the same in any unit
				r[axis] = 0
			}
		}
		if c.Keep == nil || c.Keep(r) {
			kept, spec.Positions = append(kept, s), append(spec.Positions, r)
		}
	}
	return kept
}

// join adds the hops from each site to its neighbours.
func (c *Cut) join(spec *model.Spec, sites []site, numbers map[site]int) error {
	joined, around := map[model.Bond]bool{}, cells(-1, []int{3, 3, 3}[:len(c.Vectors)])
	for from, s := range sites {
		spec.Hops = append(spec.Hops, model.Hop{Bond: model.Bond{From: from, To: from}}) // it counts even without a neighbour
		for at := range len(around) * len(c.Sites) {
			other := site{around[at/len(c.Sites)], at % len(c.Sites)}
			if math.Abs(distance(c.position(site{number: s.number}), c.position(other))/c.Spacing-1) > 1e-9 {
				continue
			}
			b := model.Bond{From: from}
			for axis, length := range c.Cells {
				step := other.cell[axis] + s.cell[axis]
				other.cell[axis] = step
				if c.closed(axis) {
					other.cell[axis] = (step + length) % length
				}
				if axis < c.Infinite {
					b.Cell[axis] = (step - other.cell[axis]) / length
				}
			}
			var known bool
			b.To, known = numbers[other]
			switch {
			case !known:
				continue
			case joined[b] || b == model.Bond{From: from, To: from}:
				return refuse("sites", "a periodic axis needs more cells, or two bonds join the same sites")
			}
			joined[b], spec.Hops = true, append(spec.Hops, model.Hop{Bond: b, Amplitude: complex(-c.Hopping, 0)})
		}
	}
	return nil
}

package chains

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// momentum is number i of n that are evenly spaced from 0 to π.
func momentum(i, n int) float64 { return math.Pi * (float64(i) / float64(n-1)) }

// bracket finds k among n such momenta: it lies the given share of the way from i to i+1.
func bracket(k float64, n int) (i int, share float64) {
	x := k / math.Pi * float64(n-1)
	if math.Abs(x-math.Round(x)) < 1e-12 {
		x = math.Round(x)
	}
	i = min(int(x), n-2)
	return i, x - float64(i)
}

// profile is a function of k, given at evenly spaced momenta from 0 to π and linear between them.
type profile []float64

func (p profile) at(k float64) float64 {
	i, share := bracket(k, len(p))
	return (1-share)*p[i] + share*p[i+1]
}

// node is a momentum of a cluster with the integral of its field,
//
//	C(t) = -i ∫ Ξ dt = ln[g(t)/g(0)] + i level t
//
// Ξ spikes where g passes close to 0, so C comes from the propagated g, not from a quadrature.
type node struct {
	mode
	cumulant []complex128
}

// newNode propagates a cluster's correlation. One without weight has no field.
func newNode(ctx context.Context, p poles, level float64, grid contour.Grid) (node, error) {
	m, err := p.motion(level).propagate(ctx, grid)
	out := node{m, make([]complex128, grid.Steps+1)}
	if len(p) == 0 {
		clear(m.xi)
		return out, err
	}
	for n, phase := 1, 0.0; n <= grid.Steps && err == nil; n, err = n+1, ctx.Err() {
		t := grid.Time(n)
		phase += p.turn(grid.Time(n-1), t)
		size, angle := cmplx.Polar(m.g[n])
		angle += 2 * math.Pi * math.Round((phase-angle)/(2*math.Pi))
		out.cumulant[n] = complex(math.Log(max(size/m.weight(), 1e-300)), angle+level*t)
	}
	return out, err
}

// nodes are evenly spaced from 0 to π.
type nodes []node

// weights is g(k,0).
func (c nodes) weights() (p profile) {
	for _, n := range c {
		p = append(p, n.weight())
	}
	return p
}

// modes are the propagated correlations.
func (c nodes) modes() (modes []mode) {
	for _, n := range c {
		modes = append(modes, n.mode)
	}
	return modes
}

// at solves i dg/dt = (level + Ξ) g for the field that is linear in k between the nodes:
//
//	g(k,t) = weight exp(-i level t + C(k,t))
func (c nodes) at(k, weight, level float64, grid contour.Grid) mode {
	i, share := bracket(k, len(c))
	mix := func(a, b complex128) complex128 {
		switch share { // the other node's Ξ may be masked
		case 0:
			return a
		case 1:
			return b
		}
		return linalg.Scaled(1-share, a) + linalg.Scaled(share, b)
	}
	m := mode{g: make([]complex128, grid.Steps+1), xi: make([]complex128, grid.Steps+1)}
	for n := range m.g {
		m.g[n] = linalg.Scaled(weight, cmplx.Exp(mix(c[i].cumulant[n], c[i+1].cumulant[n])-complex(0, level*grid.Time(n))))
		m.xi[n] = mix(c[i].xi[n], c[i+1].xi[n])
	}
	return m
}

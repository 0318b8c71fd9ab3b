package selfenergy

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/model"
)

// tensors are the integrals of a molecule in the orders that make each contraction a matrix
// product, and the work space for those. The first index runs fastest.
type tensors struct {
	left           []complex128 // (ia|bc) at [i, b, c, a]
	same, opposite []complex128 // the right vertex at [f, e, d, j], for a bubble of that spin
	once, twice    []complex128
}

func newTensors(n int, integrals []float64, restricted bool) *tensors {
	tensor := func() []complex128 { return make([]complex128, len(integrals)) }
	t := &tensors{left: tensor(), same: tensor(), once: tensor(), twice: tensor()}
	if !restricted {
		t.opposite = tensor()
	}
	v := func(p, q, r, s int) complex128 { return complex(integrals[p+n*(q+n*(r+n*s))], 0) }
	for at := range integrals {
		p, q, r, s := at%n, at/n%n, at/(n*n)%n, at/(n*n*n)
		t.left[at], t.same[at] = v(p, s, q, r), v(r, s, q, p)-v(q, s, r, p)
		if restricted {
			t.same[at] += v(r, s, q, p)
		} else {
			t.opposite[at] = v(r, s, q, p)
		}
	}
	return t
}

// molecular is second Born for general integrals, in four products of N⁵ operations:
//
//	Σ_ij = Σ (ia|bc) G_ad G_ce Ḡ_fb [2 (dj|ef) - (ej|df)]
func molecular(sigma contour.Matrix, p *Pair) {
	n := sigma.N
	if p.tensors == nil {
		p.tensors = newTensors(n, p.Left.Interaction.Integrals, p.Spin == model.Both)
	}
	t, cube, transposed := p.tensors, n*n*n, p.Scratch(0)
	add := func(vertex []complex128, forward, backward contour.Matrix) {
		clear(t.once)
		kernel.MulAdd(t.once, t.left, p.Forward.Data, cube, n, n, 1)
		clear(t.twice)
		for d := range n {
			kernel.MulAdd(t.twice[d*cube:], t.once[d*cube:], forward.Data, n*n, n, n, 1)
			for f := range n {
				transposed.Set(d, f, backward.At(f, d))
			}
		}
		clear(t.once)
		kernel.MulAdd(t.once, transposed.Data, vertex, n, cube, n, 1)
		kernel.MulAdd(sigma.Data, t.twice, t.once, n, n, cube, 1)
	}
	clear(sigma.Data)
	add(t.same, p.Forward, p.Backward)
	if t.opposite != nil {
		add(t.opposite, p.OppositeForward, p.OppositeBackward)
	}
}

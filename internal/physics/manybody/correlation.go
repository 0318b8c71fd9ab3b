package manybody

import (
	"math/bits"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Correlation is a Green function G_ij with its exchange-correlation hole, for one spin; if the
// state has a spin, the mean of both. The hole is kept as its product with G, which is smooth:
//
//	ρxc_ijk G_ij = G2_ijk - n_k G_ij
//
// where G2 is G with n_k(t) put before c_i(t).
type Correlation struct {
	Sites, Count int
	G            []complex128 // at i + j Sites
	// Hole is at i + (j + k Count) Sites, for n_k of the same spin and then of the opposite one.
	Hole    [2][]complex128
	Density []float64 // n_k of the same spin

	marginals [][]complex128 // per site
}

// NewCorrelation has room for count columns.
func NewCorrelation(sites, count int) *Correlation {
	size := sites * count
	return &Correlation{
		Sites: sites, Count: count, G: make([]complex128, size), Density: make([]float64, sites),
		Hole: [2][]complex128{make([]complex128, size*sites), make([]complex128, size*sites)}, marginals: make([][]complex128, sites),
	}
}

// Field sets f = Vxc G, the potential of the hole times G, under the given interaction.
func (c *Correlation) Field(f []complex128, w model.Interaction) {
	for at := range c.G {
		i := at % c.Sites
		f[at] = linalg.Scaled(w.U[i], c.Hole[1][at+i*len(c.G)])
		if w.V == nil {
			continue
		}
		for _, v := range w.V[i] {
			f[at] += linalg.Scaled(v.Value, c.Hole[0][at+v.Site*len(c.G)]+c.Hole[1][at+v.Site*len(c.G)])
		}
	}
}

// Correlate measures, between a state and its excited list at the same time,
//
//	G<_ij = i <x_j| c_i |s>    or    G>_ij = -i <s| c_i |x_j>
//
// If x_j was set to c_j s or c†_j s at t', and both have since been evolved to t, that is G(t,t').
// density is s.Densities(), or nil if only G is wanted. The spins must be alike.
// Only the work space of x is used.
func (c *Correlation) Correlate(s *State, x *Excited, density []float64) {
	for k, n := range density {
		c.Density[k] = n / 2
	}
	c.CorrelateSpin(s, x, c.Density, c.Density)
}

// CorrelateSpin is Correlate with the densities of the list's own spin, and of the opposite one.
func (c *Correlation) CorrelateSpin(s *State, x *Excited, same, opposite []float64) {
	clear(c.G)
	clear(c.Hole[0])
	clear(c.Hole[1])
	x.ensemble.pool.For(c.Sites, func(i, _ int) {
		for _, l := range x.links {
			c.addLink(i, l, s, x)
		}
	})
	copy(c.Density, same)
	c.connect(opposite)
}

// connect turns G2 into the hole.
func (c *Correlation) connect(opposite []float64) {
	for spin, hole := range c.Hole {
		for k, n := range [2][]float64{c.Density, opposite}[spin] {
			for at, g := range c.G {
				hole[at+k*len(c.G)] -= linalg.Scaled(n, g)
			}
		}
	}
}

// addLink first sums the overlaps over the configurations of one spin, for those of the other:
// n_k depends on only one of them.
func (c *Correlation) addLink(i int, l link, s *State, x *Excited) {
	ups, downs, count := l.target.ups.masks, l.target.downs.masks, c.Count
	size := (len(ups) + len(downs)) * count
	if cap(c.marginals[i]) < size {
		c.marginals[i] = make([]complex128, size)
	}
	sums := c.marginals[i][:size]
	clear(sums)
	l.each(i, x.change, s.psi, x.psi, func(sign float64, source, target []complex128, up, down int) {
		byUp, byDown := sums[up*count:][:count], sums[(len(ups)+down)*count:][:count]
		for k, v := range source {
			v = linalg.Scaled(sign, v)
			for j := range byUp {
				overlap := cmplx.Conj(target[j*len(source)+k]) * v
				byUp[j] += overlap
				byDown[j] += overlap
			}
		}
	})
	for spin, masks := range [2][]uint{ups, downs} {
		same := (spin == 0) == l.changesUp()
		hole := c.Hole[1]
		if same {
			hole = c.Hole[0]
		}
		for m, mask := range masks {
			for j, sum := range sums[(spin*len(ups)+m)*count:][:count] {
				sum = linalg.Scaled(l.weight, complex(-imag(sum), real(sum)))
				if x.change == Add {
					sum = cmplx.Conj(sum)
				}
				rest := mask
				if same { // n_k counts the electrons that remain without the one at i
					rest &^= 1 << i
					c.G[i+j*c.Sites] += sum
				}
				for ; rest != 0; rest &= rest - 1 {
					hole[i+(j+bits.TrailingZeros(rest)*count)*c.Sites] += sum
				}
			}
		}
	}
}

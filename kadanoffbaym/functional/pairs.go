package functional

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// The spins.
const (
	up = iota
	down
)

// orbital is a site with its spin.
type orbital struct{ site, spin int }

// pair is two electrons, or an electron and a hole.
type pair [2]orbital

// direct is <pq|rs>.
func direct(v vertex.Vertex, p, q, r, s orbital) float64 {
	if p.spin != r.spin || q.spin != s.spin {
		return 0
	}
	return v.At(p.site, r.site, q.site, s.site)
}

// interacting lists the pairs of electrons with two spins, each once, that the interaction acts on.
func interacting(s *meanfield.System, first, second int) (pairs []pair) {
	for j := range s.Sites {
		for i := range s.Sites {
			p, q := orbital{i, first}, orbital{j, second}
			if (first != second || i < j) && (!s.Vertex.KeepsDensities() || direct(s.Vertex.Vertex, p, q, p, q) != 0) {
				pairs = append(pairs, pair{p, q})
			}
		}
	}
	return pairs
}

// pairElements is about the most numbers that a vertex functional holds, per node of the basis.
func pairElements(s *meanfield.System) float64 {
	pairs, holes := float64(len(interacting(s, up, down))), float64(s.Spins()*s.N*s.N)
	return 2*pairs*pairs + 2*holes*holes
}

// tabulate returns a matrix over pairs.
func tabulate(pairs []pair, element func(a, b pair) complex128) []complex128 {
	m := make([]complex128, len(pairs)*len(pairs))
	fill(m, pairs, element)
	return m
}

func fill(m []complex128, pairs []pair, element func(a, b pair) complex128) {
	for j, b := range pairs {
		for i, a := range pairs {
			m[i+j*len(pairs)] = element(a, b)
		}
	}
}

// green is G_pq at a node.
func (e *evaluation) green(node int, p, q orbital) complex128 {
	if p.spin != q.spin {
		return 0
	}
	n := e.system.N
	return e.g[p.site+n*(q.site+n*(node+e.basis.Rank*(p.spin%e.system.Spins())))]
}

// propagator returns a matrix over pairs at all nodes.
func (e *evaluation) propagator(pairs []pair, element func(node int, a, b pair) complex128) []complex128 {
	size := len(pairs) * len(pairs)
	values := make([]complex128, size*e.basis.Rank)
	e.pool.For(e.basis.Rank, func(node, _ int) {
		fill(values[node*size:], pairs, func(a, b pair) complex128 { return element(node, a, b) })
	})
	return values
}

// scattering is the pairs of electrons with one projection of the spin:
//
//	v_pq,rs = <pq|rs> - <pq|sr>,     Π_pq,rs(τ) = G_pr G_qs - G_ps G_qr,     T = v (1 + Π v)⁻¹
type scattering struct {
	pairs  []pair
	n      int
	weight float64 // 2 if it also stands for its mirror image
	v, pi  []complex128
	static []complex128 // T at zero frequency
}

// scatterings returns the scatterings that have any pairs.
func (e *evaluation) scatterings() (all []*scattering, err error) {
	w := e.system.Vertex.Vertex
	for _, spins := range [][2]int{{up, down}, {up, up}, {down, down}}[:1+e.system.Spins()] {
		s := &scattering{pairs: interacting(e.system, spins[0], spins[1]), weight: 1}
		s.n = len(s.pairs)
		if s.n == 0 {
			continue
		}
		if spins[0] == spins[1] {
			s.weight = e.system.Weight()
		}
		s.v = tabulate(s.pairs, func(a, b pair) complex128 {
			return complex(direct(w, a[0], a[1], b[0], b[1])-direct(w, a[0], a[1], b[1], b[0]), 0)
		})
		s.pi = e.propagator(s.pairs, func(node int, a, b pair) complex128 {
			return e.green(node, a[0], b[0])*e.green(node, a[1], b[1]) - e.green(node, a[0], b[1])*e.green(node, a[1], b[0])
		})
		ratio := s.ratio(e.bosons.At(s.pi, 0))
		if err := e.defined(channel.ElectronPairs, s.n, ratio); err != nil {
			return nil, err
		}
		s.static, all = s.tMatrix(ratio), append(all, s)
	}
	return all, nil
}

// ratio returns K = -Π v, for any number of matrices Π.
func (s *scattering) ratio(pi []complex128) []complex128 {
	k := make([]complex128, len(pi))
	for at := 0; at < len(pi); at += s.n * s.n {
		kernel.MulAdd(k[at:], pi[at:], s.v, s.n, s.n, s.n, -1)
	}
	return k
}

// tMatrix returns v (1 - K)⁻¹.
func (s *scattering) tMatrix(ratio []complex128) []complex128 {
	m := slices.Clone(ratio)
	linalg.Scale(m, -1)
	linalg.AddDiagonal(s.n, m, 1)
	linalg.Invert(s.n, m, make([]int, s.n))
	return product(s.n, s.v, m)
}

// ofVertex returns a vertex functional.
func (e *evaluation) ofVertex() (correlation, error) {
	c := correlation{sigma: make([]complex128, len(e.g))}
	all, err := e.scatterings()
	if err != nil {
		return c, err
	}
	terms, err := e.vertexTerms(all)
	if err != nil {
		return c, err
	}
	for _, s := range all {
		e.addSigma(c.sigma, s)
	}
	c.phi, c.energy = terms.phi(), e.traces.Trace(c.sigma, e.g)/2
	return c, nil
}

// addSigma closes a line of two electrons between the interaction and the static T-matrix:
//
//	Σc_pq(τ) = Σ_tu (v Π(τ) T)_pt,qu G_ut(β - τ)
func (e *evaluation) addSigma(sigma []complex128, s *scattering) {
	n := e.system.N
	e.pool.For(e.basis.Rank, func(node, _ int) {
		if e.ctx.Err() != nil {
			return
		}
		for at, value := range product(s.n, product(s.n, s.v, s.pi[node*s.n*s.n:]), s.static) {
			a, b := s.pairs[at%s.n], s.pairs[at/s.n]
			for order := range 4 { // of the two electrons, on either side
				i, j := order%2, order/2
				if p, q := a[i], b[j]; p.spin == q.spin && p.spin < e.system.Spins() {
					e.traces.Line(sigma, p.spin)[p.site+n*(q.site+n*node)] += linalg.Scaled(float64(1-2*(i^j)), value*e.green(e.basis.Mirror(node), b[1-j], a[1-i]))
				}
			}
		}
	})
}

package functional

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/dlr"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/internal/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// The spins.
const (
	up = iota
	down
)

// orbital is one with its spin.
type orbital struct{ site, spin int }

// pair is two electrons, or an electron and a hole.
type pair [2]orbital

// direct is <pq|rs>.
func direct(w model.Interaction, p, q, r, s orbital) (value float64) {
	switch n := len(w.U); {
	case p.spin != r.spin || q.spin != s.spin:
	case w.Integrals != nil:
		return w.Integrals[p.site+n*(r.site+n*(q.site+n*s.site))]
	case p != r || q != s:
	case p.site == q.site:
		return w.U[p.site]
	default:
		for _, c := range w.Couplings(p.site) {
			if c.Site == q.site {
				value += c.Value
			}
		}
	}
	return value
}

// interacting lists the pairs of electrons with two spins, each once, that the interaction acts on.
func interacting(w model.Interaction, first, second int) (pairs []pair) {
	for j := range w.U {
		for i := range w.U {
			p, q := orbital{i, first}, orbital{j, second}
			if (first != second || i < j) && (w.Integrals != nil || direct(w, p, q, p, q) != 0) {
				pairs = append(pairs, pair{p, q})
			}
		}
	}
	return pairs
}

// pairElements is about the most numbers that a functional in pairs holds, per node of the basis.
func (p *Problem) pairElements(s *meanfield.System) float64 {
	pairs, holes := float64(len(interacting(s.H.Interaction, up, down))), float64(s.Spins*s.N*s.N)
	if p.vertex() {
		return 2*pairs*pairs + 2*holes*holes
	}
	return 12 * pairs * pairs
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
	return e.g[p.site+n*(q.site+n*(node+e.basis.Rank*(p.spin%e.system.Spins)))]
}

// propagator returns a matrix over pairs at all nodes.
func (e *evaluation) propagator(pairs []pair, element func(node int, a, b pair) complex128) []complex128 {
	size := len(pairs) * len(pairs)
	values := make([]complex128, size*e.basis.Rank)
	e.Pool.For(e.basis.Rank, func(node, _ int) {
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

// scatterings returns those that have any pairs.
func (e *evaluation) scatterings() (all []*scattering, err error) {
	w := e.system.H.Interaction
	for _, spins := range [][2]int{{up, down}, {up, up}, {down, down}}[:1+e.system.Spins] {
		s := &scattering{pairs: interacting(w, spins[0], spins[1]), weight: 1}
		if s.n = len(s.pairs); s.n == 0 {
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
		if err := e.defined(particleParticle, s.n, ratio); err != nil {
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

// ofPairs returns a vertex functional, or the particle-particle ladder of a general interaction:
//
//	Φc = Tr[ln(1 + Π v) - Π v],     Σc from v (1 + Π v)⁻¹ Π v
func (e *evaluation) ofPairs() (correlation, error) {
	c := correlation{sigma: make([]complex128, len(e.g))}
	all, err := e.scatterings()
	if err != nil {
		return c, err
	}
	if e.vertex() {
		terms, err := e.vertexTerms(all)
		for i := 0; i < len(all) && err == nil; i++ {
			e.addSigma(c.sigma, all[i], all[i].pi, all[i].static)
		}
		c.phi = terms.phi()
		return c, err
	}
	dyson := dlr.NewDyson(e.basis, dlr.Bosons)
	for _, s := range all {
		k, dressed := s.ratio(s.pi), make([]complex128, len(s.pi))
		c.phi += s.weight * e.ladder(s.n, k)
		dyson.Resum(s.n, dressed, k, s.pi)
		e.addSigma(c.sigma, s, dressed, s.v)
	}
	return c, nil
}

// addSigma closes a line of two electrons between the interaction and a vertex:
//
//	Σc_pq(τ) = Σ_tu (v X(τ) vertex)_pt,qu G_ut(β - τ)
func (e *evaluation) addSigma(sigma []complex128, s *scattering, x, vertex []complex128) {
	n := e.system.N
	e.Pool.For(e.basis.Rank, func(node, _ int) {
		if e.ctx.Err() != nil {
			return
		}
		for at, value := range product(s.n, product(s.n, s.v, x[node*s.n*s.n:]), vertex) {
			a, b := s.pairs[at%s.n], s.pairs[at/s.n]
			for order := range 4 { // of the two electrons, on either side
				i, j := order%2, order/2
				if p, q := a[i], b[j]; p.spin == q.spin && p.spin < e.system.Spins {
					e.traces.Line(sigma, p.spin)[p.site+n*(q.site+n*node)] += linalg.Scaled(float64(1-2*(i^j)), value*e.green(e.basis.Mirror(node), b[1-j], a[1-i]))
				}
			}
		}
	})
}

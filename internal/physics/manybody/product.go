package manybody

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// choice is a configuration of one spin that given occupations allow.
type choice struct {
	index       int // in its space
	probability float64
}

func (s *space) choices(occupations []float64) (list []choice) {
	for index, mask := range s.masks {
		probability := 1.0
		for i, n := range occupations {
			if mask>>i&1 == 0 {
				n = 1 - n
			}
			probability *= n
		}
		if probability > 0 {
			list = append(list, choice{index, probability})
		}
	}
	return list
}

// eachMixture visits the sectors that the given occupations reach, with the choices for each spin.
func (s *preparation) eachMixture(visit func(of sector, ups, downs []choice)) {
	occupations, _ := s.naturalOrbitals()
	for _, first := range s.fock.sectors(s.alike) {
		for _, of := range s.fock.family(first) {
			ups, downs := s.fock.space(of.up).choices(occupations[0]), s.fock.space(of.down).choices(occupations[1])
			if len(ups) > 0 && len(downs) > 0 {
				visit(of, ups, downs)
			}
		}
	}
}

// turn is the rotation exp(angle (phase c†_p c_q - h.c.)) of two modes, which count the spins of each site in turn.
type turn struct {
	p, q     int
	sin, cos float64
	phase    complex128
}

// naturalOrbitals returns the occupations of each spin, and the turns that take the sites to the orbitals that have those, the last
// first. They are Jacobi's, and so never mix spins that the density matrix does not.
func (s *preparation) naturalOrbitals() (occupations [2][]float64, turns []turn) {
	if s.initial.Density == nil {
		return [2][]float64{s.initial.Up, s.initial.Down}, nil
	}
	rho := s.initial.Given(s.fock.model)
	for turned := true; turned; {
		turned = false
		for at := range rho.Data {
			p, q, size := at%rho.N, at/rho.N, cmplx.Abs(rho.Data[at])
			if p >= q || size < 1e-14 {
				continue
			}
			t := turn{p: p, q: q, phase: linalg.Scaled(1/size, rho.Data[at])}
			t.sin, t.cos = math.Sincos(math.Atan(2*size/real(rho.At(q, q)-rho.At(p, p))) / 2)
			undo := make([]complex128, len(rho.Data))
			linalg.AddDiagonal(rho.N, undo, 1)
			undo[p*(rho.N+1)], undo[q*(rho.N+1)] = complex(t.cos, 0), complex(t.cos, 0)
			undo[p+q*rho.N], undo[q+p*rho.N] = linalg.Scaled(-t.sin, t.phase), linalg.Scaled(t.sin, cmplx.Conj(t.phase))
			linalg.Transform(rho.N, rho.Data, undo)
			turns, turned = append(turns, t), true
		}
	}
	const rounding = 1e-12
	for mode := range rho.N {
		n := real(rho.At(mode, mode))
		if min(n, 1-n) < rounding {
			n = math.Round(n)
		}
		occupations[mode%2] = append(occupations[mode%2], n)
	}
	return occupations, turns
}

// rotate applies a turn, which is 1 + sin A + (1 - cos) A² for its generator A.
func (e *ensemble) rotate(psi []complex128, t turn) {
	generator := []term{oneBody(t.phase, t.p/2, t.p%2, t.q/2, t.q%2), oneBody(-cmplx.Conj(t.phase), t.q/2, t.q%2, t.p/2, t.p%2)}
	add := func(y []complex128, factor float64, x []complex128) {
		e.pool.For(len(e.tasks), func(task, _ int) { addTerms(generator, e.tasks[task], y, complex(factor, 0), x) })
	}
	once := e.vector(0)
	clear(once)
	add(once, 1, psi)
	add(psi, 1-t.cos, once)
	e.combine(psi, 1, complex(t.sin, 0), once)
}

// prepareProduct makes a state of each configuration that the occupations allow. Its energy is its mean of H.
func (s *preparation) prepareProduct(context.Context) (mu float64, err error) {
	var blocks []block
	s.eachMixture(func(of sector, ups, downs []choice) {
		blocks = append(blocks, block{sector: of, energies: make([]float64, len(ups)*len(downs))})
	})
	e := newEnsemble(s.fock, s.pool, blocks)
	s.ensemble, s.psi = e, make([]complex128, e.length)
	families, weights := e.families(), [][]float64(nil)
	s.eachMixture(func(of sector, ups, downs []choice) {
		b, own := families[len(weights)].relative(of), []float64(nil)
		for _, up := range ups {
			for _, down := range downs {
				weight := of.copies(s.alike) * up.probability * down.probability
				b.row(s.psi, up.index)[down.index*len(b.energies)+len(own)] = complex(math.Sqrt(weight), 0)
				own = append(own, weight)
			}
		}
		weights = append(weights, own)
	})
	_, turns := s.naturalOrbitals()
	for _, t := range slices.Backward(turns) {
		e.rotate(s.psi, t)
	}
	moved := e.vector(0)
	e.apply(moved, 0, 1, s.psi)
	for i, b := range families {
		for k, v := range s.psi[b.offset:][:s.fock.dimension(b.sector)*len(b.energies)] {
			if v != 0 {
				b.energies[k%len(b.energies)] += real(cmplx.Conj(v)*moved[b.offset+k]) / weights[i][k%len(b.energies)]
			}
		}
	}
	if s.fock.mixing == byPairs {
		return s.fock.frame, nil
	}
	return math.NaN(), nil
}

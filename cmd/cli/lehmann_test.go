package cli

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// fock is a Hubbard model without V, diagonalised by brute force. Bit i + N s is site i with spin s.
type fock struct {
	sites, size int
	energies    []float64
	weights     []float64
	vectors     []complex128
}

// move applies c†_to c_from to a configuration; -1 leaves either out.
func move(state, to, from int) (result int, sign float64) {
	sign = 1
	for k, mode := range []int{from, to} {
		if mode < 0 {
			continue
		}
		if state>>mode&1 == k {
			return 0, 0
		}
		sign, state = sign*float64(1-2*(bits.OnesCount(uint(state&(1<<mode-1)))%2)), state^1<<mode
	}
	return state, sign
}

func newFock(m *model.Model, beta, mu float64) *fock {
	h, n := m.Hamiltonian(), m.Sites()
	f := &fock{sites: n, size: 1 << (2 * n)}
	matrix := make([]complex128, f.size*f.size)
	for state := range f.size {
		for pair := range 2 * n * n {
			i, j, spin := pair%n, pair/n%n, pair/(n*n)
			to, sign := move(state, i+n*spin, j+n*spin)
			matrix[to+state*f.size] += complex(sign, 0) * h.OneBody.At(i, j)
		}
		for i, u := range h.Interaction.U {
			matrix[state*(f.size+1)] += complex(u*float64(state>>i&(state>>(i+n))&1), 0)
		}
	}
	f.energies, f.vectors = linalg.NewEigen(f.size).Decompose(matrix)
	for a, energy := range f.energies {
		electrons := 0.0
		for state, v := range f.vectors[a*f.size:][:f.size] {
			electrons += linalg.Abs2(v) * float64(bits.OnesCount(uint(state)))
		}
		f.weights = append(f.weights, -beta*(energy-mu*electrons))
	}
	top, sum := slices.Max(f.weights), 0.0
	for _, w := range f.weights {
		sum += math.Exp(w - top)
	}
	for a, w := range f.weights {
		f.weights[a] = math.Exp(w-top) / sum
	}
	return f
}

// element is <b| c†_to c_from |a>.
func (f *fock) element(b, a, to, from int) (sum complex128) {
	for state := range f.size {
		result, sign := move(state, to, from)
		sum += complex(sign, 0) * cmplx.Conj(f.vectors[result+b*f.size]) * f.vectors[state+a*f.size]
	}
	return sum
}

// density is <b| n_site |a>.
func (f *fock) density(b, a, site int) complex128 {
	return f.element(b, a, site, site) + f.element(b, a, site+f.sites, site+f.sites)
}

// pole is a term of a Lehmann sum.
type pole struct{ omega, weight float64 }

// poles has a weight at E_b - E_a for each pair of states.
func (f *fock) poles(weight func(b, a int) float64) (list []pole) {
	for pair := range f.size * f.size {
		if b, a := pair%f.size, pair/f.size; math.Abs(weight(b, a)) > 1e-14 {
			list = append(list, pole{f.energies[b] - f.energies[a], weight(b, a)})
		}
	}
	return list
}

func broadened(poles []pole, omega, sigma float64) (sum float64) {
	for _, p := range poles {
		x := (omega - p.omega) / sigma
		sum += p.weight * math.Exp(-x*x/2) / (sigma * math.Sqrt(2*math.Pi))
	}
	return sum
}

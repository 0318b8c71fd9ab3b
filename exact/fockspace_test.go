package exact_test

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// fockSpace solves a model with dense matrices over all 4^N configurations, and uses no symmetry.
// Its modes are ordered 1↑, 1↓, 2↑, ..., unlike those of the package.
type fockSpace struct {
	model   *model.Model
	n, size int
}

type operator = []complex128

func newFockSpace(m *model.Model) fockSpace { return fockSpace{m, m.Sites(), 1 << (2 * m.Sites())} }

// A factor of a term is the number of its mode, counted from 1, and negative for c.
func create(site, spin int) int  { return 2*site + spin + 1 }
func destroy(site, spin int) int { return -create(site, spin) }

func (f fockSpace) zero() operator { return make(operator, f.size*f.size) }

// add adds a product of factors to a, and returns a.
func (f fockSpace) add(a operator, value complex128, factors ...int) operator {
	for source := range f.size {
		mask, v := uint(source), value
		for _, factor := range slices.Backward(factors) {
			bit := uint(1) << (max(factor, -factor) - 1)
			if (mask&bit == 0) != (factor > 0) {
				v = 0
			}
			mask ^= bit
			if bits.OnesCount(mask&(bit-1))%2 == 1 {
				v = -v
			}
		}
		a[int(mask)+source*f.size] += v
	}
	return a
}

func (f fockSpace) mul(factors ...operator) operator {
	product := factors[0]
	for _, b := range factors[1:] {
		next := f.zero()
		linalg.Mul(f.size, next, product, b)
		product = next
	}
	return product
}

func (f fockSpace) adjoint(a operator) operator {
	result := f.zero()
	linalg.Adjoint(f.size, result, a, 1)
	return result
}

func (f fockSpace) oneBody(h []complex128) operator {
	a := f.zero()
	for at, v := range h {
		for spin := range 2 {
			f.add(a, v, create(at%f.n, spin), destroy(at/f.n, spin))
		}
	}
	return a
}

// fixed is the part of H that no drive changes.
func (f fockSpace) fixed() operator {
	a, n, w := f.zero(), f.n, f.model.Hamiltonian().Interaction
	term := func(v float64, p, q, r, s int) {
		for spins := range 4 {
			f.add(a, complex(v/2, 0), create(p, spins%2), create(r, spins/2), destroy(s, spins/2), destroy(q, spins%2))
		}
	}
	for at, v := range w.Integrals {
		term(v, at%n, at/n%n, at/(n*n)%n, at/(n*n*n))
	}
	for i, couplings := range w.V {
		for _, c := range couplings {
			term(c.Value, i, i, c.Site, c.Site)
		}
	}
	if c := f.model.Molecule(); c != nil {
		f.add(a, complex(c.Core, 0))
	}
	return a
}

func (f fockSpace) hamiltonian(h *model.Hamiltonian, fixed operator) operator {
	a := f.oneBody(h.OneBody.Data)
	kernel.Axpy(a, 1, fixed)
	for i, v := range h.Splitting {
		f.add(a, complex(v, 0), create(i, 0), destroy(i, 0))
		f.add(a, complex(-v, 0), create(i, 1), destroy(i, 1))
	}
	for i, u := range h.Interaction.U {
		f.add(a, complex(u, 0), create(i, 0), destroy(i, 0), create(i, 1), destroy(i, 1))
	}
	return a
}

// start returns the density operator. A ground state is the even mixture of the lowest level.
func (f fockSpace) start(initial model.Initial, h operator) operator {
	rho := f.zero()
	if initial.Product() {
		for mask := range f.size {
			weight := 1.0
			for mode := range 2 * f.n {
				n := [2][]float64{initial.Up, initial.Down}[mode%2][mode/2]
				weight *= [2]float64{1 - n, n}[mask>>mode&1]
			}
			rho[mask*(f.size+1)] = complex(weight, 0)
		}
		return rho
	}
	shifted := slices.Clone(h)
	for mask := range f.size {
		electrons := float64(bits.OnesCount(uint(mask)))
		shifted[mask*(f.size+1)] -= complex(initial.Mu*electrons, 0)
		if initial.Electrons != 0 && electrons != initial.Electrons {
			shifted[mask*(f.size+1)] += 100
		}
	}
	eigen := linalg.NewEigen(f.size)
	levels, _ := eigen.Decompose(shifted)
	eigen.Function(rho, func(e float64) float64 {
		if e-levels[0] < 1e-10 {
			return 1
		}
		return math.Exp(-initial.Beta * (e - levels[0]))
	})
	cmplxs.Scale(1/linalg.Trace(f.size, rho), rho)
	return rho
}

// evolve continues the evolution operator u under a generator, by the classical Runge-Kutta rule.
func (f fockSpace) evolve(u operator, generator func(t float64) operator, from, to float64, steps int) operator {
	dt, end := (to-from)/float64(steps), generator(from)
	for step := range steps {
		begin, middle := end, generator(from+(float64(step)+0.5)*dt)
		end = generator(from + float64(step+1)*dt)
		sum, slope := slices.Clone(u), f.zero()
		for stage, h := range []operator{begin, middle, middle, end} {
			trial := slices.Clone(u)
			kernel.Axpy(trial, complex(0, -dt*[4]float64{0, 0.5, 0.5, 1}[stage]), slope)
			slope = f.mul(h, trial)
			kernel.Axpy(sum, complex(0, -dt*[4]float64{1, 2, 2, 1}[stage]/6), slope)
		}
		u = sum
	}
	return u
}

// observe returns the spin-resolved state.
func (f fockSpace) observe(rho operator) model.State {
	s := f.model.NewState(true)
	mean := func(factors ...int) complex128 {
		return linalg.TraceProduct(f.size, f.add(f.zero(), 1, factors...), rho)
	}
	for i := range f.n {
		for j := range f.n {
			up, down := mean(create(j, 0), destroy(i, 0)), mean(create(j, 1), destroy(i, 1))
			s.Density.Set(i, j, up+down)
			s.Spin.Set(i, j, up-down)
		}
		s.DoubleOccupancy[i] = real(mean(create(i, 0), destroy(i, 0), create(i, 1), destroy(i, 1)))
	}
	return s
}

// green returns G<(t,t') and G>(t,t') of one spin, from the evolution operators to t and to t'.
func (f fockSpace) green(rho, late, early operator, spin int) (lesser, greater []complex128) {
	var later []operator
	for i := range f.n {
		later = append(later, f.mul(f.adjoint(late), f.add(f.zero(), 1, destroy(i, spin)), late))
	}
	for j := range f.n {
		earlier := f.mul(f.adjoint(early), f.add(f.zero(), 1, create(j, spin)), early)
		for _, c := range later {
			lesser = append(lesser, 1i*linalg.TraceProduct(f.size, f.mul(earlier, c), rho))
			greater = append(greater, -1i*linalg.TraceProduct(f.size, f.mul(c, earlier), rho))
		}
	}
	return lesser, greater
}

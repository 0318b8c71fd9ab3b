package g1g2

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// Singlets is second Born between densities, for spins that are alike, at one time or at two, and with conserved momenta.
// d_{ikl,j} is G_ij with the fluctuation of c†_l↓ c_k↓ put before c_i↑; that of the same spin is d_{ikl,j} - d_{kil,j}. With b = 1 - ρ,
//
//	F_ij = Σ_k w_ik (2 d_{ikk,j} - d_{kik,j})
//	i ∂_t d_{ikl,j} = Σ_p (H_ip d_{pkl,j} + H_kp d_{ipl,j} - d_{ikp,j} H_pl + S_{ikl,p} G_pj)
//	S_{ikl,p} = Σ_q w_pq (b_ip b_kq ρ_ql + ρ_ip ρ_kq b_ql)
//
// A slab is all of d for one k point of j. It has a tensor for each k point of i, and then of k, with the element at i + n k + n² l + n³ j.
// As a timelocal.Closure it has the slabs of all k points at equal times, where d moves with its second time as well.
type Singlets struct {
	system *meanfield.System
	n      int
	points int
	sums   [][2]int     // for two k points, their sum and their difference
	v      []complex128 // V at each momentum
	pool   *parallel.Pool
	rooms  []*Slab
}

// NewSinglets is for a restricted basis, and an interaction of U and V.
func NewSinglets(system *meanfield.System, pool *parallel.Pool) *Singlets {
	s := &Singlets{system: system, n: system.N, points: system.Momenta, v: make([]complex128, system.Size()), pool: pool}
	for i := range s.n {
		for _, c := range system.H.Interaction.Couplings(i) {
			system.AddBetween(s.v, 0, i+c.Site*s.n, c.Cell, complex(c.Value, 0))
		}
	}
	return s
}

// SlabLength is the number of elements in a slab.
func (s *Singlets) SlabLength() int { return s.points * s.points * s.n * s.n * s.n * s.n }

// Slab is the work space of one goroutine.
type Slab struct {
	*Singlets
	w, empty, transposed, scattering, direct, factors, scaled []complex128
}

// tabulate is left until a run has been found to fit into the memory.
func (s *Singlets) tabulate() {
	for at := len(s.sums); at < s.points*s.points; at++ {
		a, b := at%s.points, at/s.points
		s.sums = append(s.sums, [2]int{s.system.Sum(a, b), s.system.Sum(a, s.system.Opposite(b))})
	}
}

// NewSlab returns a work space. It is not safe for concurrent use itself.
func (s *Singlets) NewSlab() *Slab {
	s.tabulate()
	zeros, size := func(length int) []complex128 { return make([]complex128, length) }, s.n*s.n
	return &Slab{s, zeros(len(s.v)), zeros(len(s.v)), zeros(len(s.v)), zeros(size * size), zeros(size * size), zeros(2 * size * s.n), zeros(size)}
}

func (s *Singlets) block(list []complex128, point int) []complex128 {
	return list[point*s.n*s.n:][:s.n*s.n]
}

// transfer is the k point a - b.
func (s *Singlets) transfer(a, b int) int { return s.sums[a+b*s.points][1] }

// Prepare takes the background of the calls that follow.
func (s *Slab) Prepare(b *timelocal.Background) {
	for point := range s.points {
		w, empty, field := s.block(s.w, point), s.block(s.empty, point), s.block(b.Field, point)
		for at, v := range s.block(s.v, point) {
			w[at], empty[at] = linalg.Scaled(b.Coupling, v), -s.block(b.Rho, point)[at]
			s.block(s.transposed, point)[at] = field[at/s.n+at%s.n*s.n]
		}
		for i, u := range b.Interaction.U {
			w[i*(s.n+1)] += complex(b.Coupling*u, 0)
		}
		linalg.AddDiagonal(s.n, empty, 1)
	}
}

// AddProduct adds F of one k point, from its slab.
func (s *Slab) AddProduct(f, d []complex128, point int) {
	n, weight := s.n, 1/float64(s.points*s.points)
	for pair := range s.points * s.points {
		tensor := d[pair*n*n*n*n:]
		direct, crossed := s.block(s.w, s.transfer(point, pair%s.points)), s.block(s.w, s.transfer(point, pair/s.points))
		for j := range n {
			for k := range n {
				for i := range n {
					f[i+j*n] += linalg.Scaled(weight, 2*direct[i+k*n]*tensor[i+n*(k+n*(k+n*j))]-crossed[i+k*n]*tensor[k+n*(i+n*(k+n*j))])
				}
			}
		}
	}
}

// mulAdd is kernel.MulAdd, without the cost of its call where that would dominate.
func mulAdd(c, a, b []complex128, rows, columns, depth int, scale float64) {
	if rows*columns*depth > 16 {
		kernel.MulAdd(c, a, b, rows, columns, depth, scale)
		return
	}
	for j := range columns {
		for p := range depth {
			factor := linalg.Scaled(scale, b[p+j*depth])
			for i, v := range a[p*rows:][:rows] {
				c[i+j*rows] += v * factor
			}
		}
	}
}

// scatter sets S for the k points of i, k and l and the interaction between them, and its second term alone.
func (s *Slab) scatter(rho, w []complex128, first, second, third int) {
	n, size := s.n, s.n*s.n
	clear(s.factors)
	for p := range n {
		for term, sides := range [2][2][]complex128{{s.empty, rho}, {rho, s.empty}} {
			left, right, out := s.block(sides[0], second), s.block(sides[1], third), s.factors[(term*n+p)*size:][:size]
			for q := range n {
				for l := 0; l < n && w[p+q*n] != 0; l++ {
					factor := w[p+q*n] * right[q+l*n]
					for k, v := range left[q*n:][:n] {
						out[k+l*n] += v * factor
					}
				}
			}
		}
		empty, filled := s.block(s.empty, first)[p*n:][:n], s.block(rho, first)[p*n:][:n]
		for at := range size {
			hole, particle, to := s.factors[p*size+at], s.factors[(n+p)*size+at], (p*size+at)*n
			for i, v := range filled {
				s.direct[to+i] = v * particle
				s.scattering[to+i] = empty[i]*hole + v*particle
			}
		}
	}
}

// SetSlope sets dd/dt for the slab of a k point, whose G is given. If that is nil, the slab is one at equal times.
func (s *Slab) SetSlope(slope, d, g []complex128, point int, b *timelocal.Background) {
	n, size, equalTime := s.n, s.n*s.n, g == nil
	if equalTime {
		g = s.scaled
		for at, v := range s.block(b.Rho, point) {
			g[at] = 1i * v
		}
	}
	for pair := range s.points * s.points {
		first, second := pair%s.points, pair/s.points
		third, in, out := s.transfer(s.sums[pair][0], point), d[pair*size*size:][:size*size], slope[pair*size*size:][:size*size]
		s.scatter(b.Rho, s.block(s.w, s.transfer(first, point)), first, second, third)
		clear(out)
		mulAdd(out, s.block(b.Field, first), in, n, size*n, n, 1)
		for at := 0; at < len(in); at += size {
			mulAdd(out[at:], in[at:], s.block(s.transposed, second), n, n, n, 1)
		}
		for at := 0; at < len(in); at += size * n {
			mulAdd(out[at:], in[at:], s.block(b.Field, third), size, n, n, -1)
		}
		mulAdd(out, s.scattering, g, size*n, n, n, 1)
		if equalTime {
			mulAdd(out, in, s.block(b.Field, point), size*n, n, n, -1)
		}
		for at, v := range out {
			out[at] = complex(imag(v), -real(v))
			if equalTime {
				out[at] -= s.direct[at]
			}
		}
	}
}

// each works on the slab of every k point, in parallel.
func (s *Singlets) each(b *timelocal.Background, work func(room *Slab, point, at int)) {
	for len(s.rooms) == 0 || s.points > 1 && len(s.rooms) < s.pool.Threads() {
		s.rooms = append(s.rooms, s.NewSlab())
	}
	for _, room := range s.rooms {
		room.Prepare(b)
	}
	s.pool.For(s.points, func(point, worker int) { work(s.rooms[worker%len(s.rooms)], point, point*s.SlabLength()) })
}

// Length implements timelocal.Closure.
func (s *Singlets) Length() int { return s.points * s.SlabLength() }

// Cost implements timelocal.Closure.
func (s *Singlets) Cost() timelocal.Cost {
	length := float64(s.points) * float64(s.SlabLength())
	return timelocal.Cost{
		Memory: 32 * length / float64(s.points*s.points*s.points), KernelFlops: 40 * float64(s.n) * length, PlainFlops: (50 + 300/float64(s.n*s.n)) * length,
	}
}

// Reset implements timelocal.Closure.
func (*Singlets) Reset(d, _ []complex128) { clear(d) }

// Collide implements timelocal.Closure.
func (s *Singlets) Collide(collision, d []complex128, b *timelocal.Background) {
	clear(collision)
	s.each(b, func(room *Slab, point, at int) { room.AddProduct(s.block(collision, point), d[at:], point) })
}

// Slope implements timelocal.Closure.
func (s *Singlets) Slope(slope, d []complex128, b *timelocal.Background) {
	s.each(b, func(room *Slab, point, at int) { room.SetSlope(slope[at:], d[at:], nil, point, b) })
}

// Double implements timelocal.Closure.
func (s *Singlets) Double(d []complex128, site int) (sum float64) {
	for tensor := range slices.Chunk(d, s.n*s.n*s.n*s.n) {
		sum += imag(tensor[site*(1+s.n*(1+s.n*(1+s.n)))])
	}
	return sum / float64(s.points*s.points*s.points)
}

// Transform implements timelocal.Closure. There is one unitary matrix for all k points, or one for each.
func (s *Singlets) Transform(d, unitary []complex128) {
	s.tabulate()
	n, before := s.n, make([]complex128, s.n*s.n*s.n*s.n)
	for index := range len(d) / len(before) {
		pair, point, tensor := index%len(s.sums), index/len(s.sums), d[index*len(before):][:len(before)]
		stride := 1
		for leg, k := range [4]int{pair % s.points, pair / s.points, s.transfer(s.sums[pair][0], point), point} {
			copy(before, tensor)
			clear(tensor)
			for at, v := range before {
				from := at / stride % n
				for to, u := range s.block(unitary, k%(len(unitary)/(n*n)))[from*n:][:n] {
					if leg >= 2 {
						u = cmplx.Conj(u)
					}
					tensor[at+(to-from)*stride] += u * v
				}
			}
			stride *= n
		}
	}
}

// Tidy implements timelocal.Closure.
func (*Singlets) Tidy([]complex128) {}

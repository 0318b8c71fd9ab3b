package meanfield

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/linalg"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// System is the Hartree-Fock theory of a model. Its density matrices and fields are lists of N x N
// blocks of one spin: one per k point, and that for each spin if the two differ.
type System struct {
	Model             *model.Model
	H                 *model.Hamiltonian
	N, Spins, Momenta int // the last two are at least 1

	// Cells, if not nil, numbers the cell of each site, and exchange acts only within a cell.
	Cells []int

	bonds   []model.Bond
	phases  map[[3]int][]complex128 // exp(-ik·R) over k, by cell R
	time    float64                 // of H; NaN if that is undriven
	oneBody []complex128            // empty until it is needed
	local   [2][]complex128         // per spin, ρ within the cell
	work    []complex128
}

// NewSystem starts with the undriven Hamiltonian.
func NewSystem(m *model.Model, spins bool) *System {
	n := m.Sites()
	s := &System{Model: m, H: m.Hamiltonian(), N: n, Spins: 1, Momenta: max(1, m.Momenta()), bonds: m.Bonds(), time: math.NaN(), phases: map[[3]int][]complex128{}}
	s.local[0] = make([]complex128, n*n)
	if s.local[1] = s.local[0]; spins {
		s.Spins, s.local[1] = 2, make([]complex128, n*n)
	}
	return s
}

// Blocks is the number of blocks in a list.
func (s *System) Blocks() int { return s.Spins * s.Momenta }

// Size is the number of elements in a list.
func (s *System) Size() int { return s.Blocks() * s.N * s.N }

// Weight is that of one block in a sum over both spins, per cell.
func (s *System) Weight() float64 { return 2 / float64(s.Blocks()) }

// Block returns one of a list.
func (s *System) Block(list []complex128, spin, k int) []complex128 {
	return list[(spin*s.Momenta+k)*s.N*s.N:][:s.N*s.N]
}

// Phases returns exp(-ik·R) at each k point.
func (s *System) Phases(cell [3]int) []complex128 {
	if s.phases[cell] == nil {
		phases, mesh := make([]complex128, s.Momenta), s.Model.KPoints()
		for k := range phases {
			turns, rest := 0.0, k
			for axis, length := range mesh {
				turns, rest = turns+float64(rest%length*cell[axis]%length)/float64(length), rest/length
			}
			phases[k] = cmplx.Rect(1, -2*math.Pi*turns)
		}
		s.phases[cell] = phases
	}
	return s.phases[cell]
}

// SetTime makes H the driven Hamiltonian.
func (s *System) SetTime(t float64) {
	if t != s.time {
		s.H.SetTime(t)
		s.time, s.oneBody = t, s.oneBody[:0]
	}
}

// OneBody returns h, to be read only. On the Bethe lattice that is the level of its site.
func (s *System) OneBody() []complex128 {
	if len(s.oneBody) > 0 {
		return s.oneBody
	}
	n := s.N
	for range s.Momenta {
		s.oneBody = append(s.oneBody, s.H.OneBody.Data...)
	}
	for i, b := range s.bonds {
		if b.Cell == [3]int{} || s.Model.Bethe() {
			continue
		}
		for k, phase := range s.Phases(b.Cell) {
			s.oneBody[k*n*n+b.To+b.From*n] += s.H.Hops[i] * phase
			s.oneBody[k*n*n+b.From+b.To*n] += cmplx.Conj(s.H.Hops[i] * phase)
		}
	}
	if s.Spins == 2 {
		s.oneBody = append(s.oneBody, s.oneBody...)
	}
	for i, v := range s.H.Splitting {
		for k := range s.Momenta {
			s.Block(s.oneBody, 0, k)[i*(n+1)] += complex(v, 0)
			s.Block(s.oneBody, 1, k)[i*(n+1)] -= complex(v, 0)
		}
	}
	return s.oneBody
}

// average sets local.
func (s *System) average(rho []complex128) {
	for spin := range s.Spins {
		copy(s.local[spin], s.Block(rho, spin, 0))
		for k := 1; k < s.Momenta; k++ {
			kernel.Axpy(s.local[spin], 1, s.Block(rho, spin, k))
		}
		if s.Momenta > 1 {
			linalg.Scale(s.local[spin], 1/float64(s.Momenta))
		}
	}
}

// Density is n_i of both spins, for the ρ of the last call of Field or Measure.
func (s *System) Density(i int) float64 { return real(s.local[0][i*(s.N+1)] + s.local[1][i*(s.N+1)]) }

// Densities returns n_i of both spins.
func (s *System) Densities(rho []complex128) []float64 {
	s.average(rho)
	densities := make([]float64, s.N)
	for i := range densities {
		densities[i] = s.Density(i)
	}
	return densities
}

// Electrons is the number of both spins.
func (s *System) Electrons(rho []complex128) (sum float64) {
	for at := 0; at < s.Size(); at += s.N * s.N {
		sum += real(linalg.Trace(s.N, rho[at:]))
	}
	return s.Weight() * sum
}

// Moments returns n↑ - n↓ of each site.
func (s *System) Moments(rho []complex128) []float64 {
	s.average(rho)
	moments := make([]float64, s.N)
	for i := range moments {
		moments[i] = real(s.local[0][i*(s.N+1)] - s.local[1][i*(s.N+1)])
	}
	return moments
}

// Mean is tr(a ρ) of both spins, per cell.
func (s *System) Mean(a, rho []complex128) (sum float64) {
	for at := 0; at < s.Size(); at += s.N * s.N {
		sum += real(linalg.TraceProduct(s.N, a[at:], rho[at:]))
	}
	return s.Weight() * sum
}

// between is <c†_j c_i> of one spin, with j in a cell and i in cell 0.
func (s *System) between(rho []complex128, spin, i, j int, cell [3]int) (sum complex128) {
	if cell == [3]int{} {
		return s.local[spin][i+j*s.N]
	}
	for k, phase := range s.Phases(cell) {
		sum += phase * s.Block(rho, spin, k)[i+j*s.N]
	}
	return linalg.Scaled(1/float64(s.Momenta), sum)
}

// Field sets dst = h + Σ_HF[ρ].
func (s *System) Field(dst, rho []complex128) {
	copy(dst, s.OneBody())
	s.addPotential(dst, rho)
}

// AddLocal adds a potential at one site to a field.
func (s *System) AddLocal(field []complex128, site int, potential float64) {
	for at := site * (s.N + 1); at < s.Size(); at += s.N * s.N {
		field[at] += complex(potential, 0)
	}
}

// RestingField is Field with the phonons, if there are any, at rest at <b> = -g n / ω.
func (s *System) RestingField(dst, rho []complex128) {
	s.Field(dst, rho)
	if p := s.Model.Phonons(); p != nil {
		for i, g := range p.Coupling {
			s.AddLocal(dst, i, -2*g*g*s.Density(i)/p.Frequency)
		}
	}
}

// addPotential adds U_i n_i of the opposite spin, the Hartree potential of V, and Σx_ij = -V_ij ρ_ij.
func (s *System) addPotential(dst, rho []complex128) {
	n, w := s.N, s.H.Interaction
	s.average(rho)
	for spin := range s.Spins {
		if w.Integrals != nil {
			s.addMolecular(s.Block(dst, spin, 0), s.local[spin])
		}
		for i, u := range w.U {
			potential := u * real(s.local[1-spin][i*(n+1)])
			for _, c := range w.Couplings(i) {
				potential += c.Value * s.Density(c.Site)
				s.addExchange(dst, rho, spin, i, c)
			}
			for k := range s.Momenta {
				s.Block(dst, spin, k)[i*(n+1)] += complex(potential, 0)
			}
		}
	}
}

func (s *System) addExchange(dst, rho []complex128, spin, i int, c model.Coupling) {
	within := c.Cell == [3]int{}
	if s.Cells != nil && (!within || s.Cells[i] != s.Cells[c.Site]) {
		return
	}
	sigma := linalg.Scaled(-c.Value, s.between(rho, spin, i, c.Site, c.Cell))
	if s.Momenta == 1 {
		s.Block(dst, spin, 0)[i+c.Site*s.N] += sigma
		return
	}
	for k, phase := range s.Phases(c.Cell) {
		s.Block(dst, spin, k)[i+c.Site*s.N] += sigma * cmplx.Conj(phase)
	}
}

// addMolecular adds Σ_rs (pq|rs) (ρ↑ + ρ↓)_sr - (ps|rq) ρ_sr.
func (s *System) addMolecular(dst, rho []complex128) {
	n, v := s.N, s.H.Interaction.Integrals
	for r := range n {
		for c := range n {
			total, own := s.local[0][c+r*n]+s.local[1][c+r*n], rho[c+r*n]
			for q := range n {
				out, direct, exchange := dst[q*n:][:n], v[n*(q+n*(r+n*c)):][:n], v[n*(c+n*(r+n*q)):][:n]
				for p := range out {
					out[p] += linalg.Scaled(direct[p], total) - linalg.Scaled(exchange[p], own)
				}
			}
		}
	}
}

// Measure fills a slice with the mean-field part of the observables.
func (s *System) Measure(slice *propagate.Slice, rho []complex128) {
	s.work = append(s.work[:0], make([]complex128, s.Size())...)
	s.addPotential(s.work, rho)
	slice.InteractionEnergy, slice.Asymmetry = 0, 0
	for at := 0; at < s.Size(); at += s.N * s.N {
		slice.InteractionEnergy += s.Weight() / 2 * real(linalg.TraceProduct(s.N, s.work[at:], rho[at:]))
		slice.Asymmetry = max(slice.Asymmetry, linalg.Asymmetry(s.N, s.work[at:], 1), linalg.Asymmetry(s.N, s.OneBody()[at:], 1))
	}
	up, down := s.local[0], s.local[1]
	for k := range up {
		slice.Density.Data[k] = up[k] + down[k]
	}
	for k := range slice.Spin.Data {
		slice.Spin.Data[k] = up[k] - down[k]
	}
	for i := range s.N {
		slice.DoubleOccupancy[i] = real(up[i*(s.N+1)]) * real(down[i*(s.N+1)])
	}
	clear(slice.Hops)
	for i := 0; i < len(slice.Hops) && !s.Model.Bethe(); i++ {
		for spin := range s.Spins {
			slice.Hops[i] += linalg.Scaled(2/float64(s.Spins), s.between(rho, spin, s.bonds[i].From, s.bonds[i].To, s.bonds[i].Cell))
		}
	}
	copy(slice.Momentum, rho)
}

// LocalBlocks returns the density matrix of each spin within the cell, at every k point.
func (s *System) LocalBlocks(state *model.State) []complex128 {
	rho := make([]complex128, s.Size())
	for spin := range s.Spins {
		for k := range s.Momenta {
			kernel.Axpy(s.Block(rho, spin, k), 0.5, state.Density.Data)
			if s.Spins == 2 {
				kernel.Axpy(s.Block(rho, spin, k), complex(0.5-float64(spin), 0), state.Spin.Data)
			}
		}
	}
	return rho
}

// NewSlice returns one that Measure can fill.
func (s *System) NewSlice() *propagate.Slice {
	slice := &propagate.Slice{State: s.Model.NewState(s.Spins == 2), Hamiltonian: s.H, Inflow: make([]float64, len(s.H.Biases))}
	if s.Model.Momenta() > 0 {
		slice.Momentum = make([]complex128, s.Size())
	}
	return slice
}

// Equilibrium describes the state in a slice that has been measured under the undriven H.
func Equilibrium(s *propagate.Slice, mu float64) propagate.Equilibrium {
	s.OneBodyEnergy = s.Hamiltonian.OneBodyEnergy(&s.State)
	return propagate.Equilibrium{Mu: mu, Electrons: s.Electrons(), Energy: s.Energy(), State: &s.State, Momentum: s.Momentum}
}

// Levels returns the eigenvalues of all blocks of a field, ascending.
func (s *System) Levels(field []complex128) (levels []float64) {
	eigen := linalg.NewEigen(s.N)
	for block := range slices.Chunk(field[:s.Size()], s.N*s.N) {
		levels = append(levels, eigen.Values(block)...)
	}
	slices.Sort(levels)
	return levels
}

// Scales returns the spread of the one-body energies, and a bound on the interaction of one site.
func (s *System) Scales() (oneBody, interaction float64) {
	levels := s.Levels(s.OneBody())
	return s.scales(levels[len(levels)-1] - levels[0])
}

// scales is Scales, given the spread of the levels of h.
func (s *System) scales(spread float64) (oneBody, interaction float64) {
	w, n := s.H.Interaction, s.N
	for i, u := range w.U {
		sum := math.Abs(u)
		for _, c := range w.Couplings(i) {
			sum += math.Abs(c.Value)
		}
		if w.Integrals != nil {
			sum += math.Abs(w.Integrals[i*(n+1)*(n*n+1)])
		}
		if p := s.Model.Phonons(); p != nil {
			sum += 2 * p.Coupling[i] * p.Coupling[i] / p.Frequency
		}
		interaction = max(interaction, sum)
	}
	if s.Model.Bethe() {
		oneBody = 4 * cmplx.Abs(s.H.Hops[0])
	}
	return oneBody + spread, interaction
}

// Kick returns the unitary matrix that acts on the orbitals at t = 0, or nil.
func Kick(m *model.Model) []complex128 {
	k := m.Kick()
	if k.N == 0 {
		return nil
	}
	eigen, sine := linalg.NewEigen(k.N), make([]complex128, len(k.Data))
	eigen.Decompose(k.Data)
	eigen.Function(k.Data, math.Cos)
	eigen.Function(sine, math.Sin)
	kernel.Axpy(k.Data, -1i, sine)
	return k.Data
}

// Transform replaces each block ρ of a list by U ρ U†. A nil U leaves them as they are.
func Transform(n int, list, u []complex128) {
	half := make([]complex128, len(u))
	for at := 0; at < len(list) && u != nil; at += n * n {
		linalg.Mul(n, half, u, list[at:])
		clear(list[at:][:n*n])
		kernel.MulAdjointAdd(list[at:], half, u, n, n, n, 1)
	}
}

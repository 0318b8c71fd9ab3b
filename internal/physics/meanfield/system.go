// Package meanfield is the Hartree-Fock theory of a model: its field and its observables, over a basis.
package meanfield

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
)

// System is a model at one time. Its density matrices and fields are lists of the blocks of its Basis.
type System struct {
	*basis.Basis
	Model  *model.Model
	H      *model.Hamiltonian
	Vertex *vertex.MeanField

	bonds   []model.Bond
	time    float64      // of H; NaN if that is undriven
	oneBody []complex128 // empty until it is needed
	local   []complex128 // the local part of the last ρ, less the vacuum
	work    []complex128
	cells   *basis.Cells // work space, for the cells that the bonds reach
	frame   float64      // see SetFrame
}

// NewSystem starts with the undriven Hamiltonian.
func NewSystem(m *model.Model, kind basis.Kind) *System {
	s := &System{Basis: basis.New(m, kind), Model: m, H: m.Hamiltonian(), bonds: m.Bonds(), time: math.NaN()}
	s.Vertex, s.local = vertex.New(s.H.Interaction).NewMeanField(s.Basis), s.NewLocal()
	return s
}

// SystemOf returns the system of a run.
func SystemOf(m *model.Model, initial model.Initial) *System {
	return NewSystem(m, basis.KindOf(m, initial))
}

// SetTime makes H the driven Hamiltonian.
func (s *System) SetTime(t float64) {
	if t != s.time {
		s.H.SetTime(t)
		s.time, s.oneBody = t, s.oneBody[:0]
	}
}

// OneBody returns h, to be read only. On the Bethe lattice it has only the levels of the sites.
func (s *System) OneBody() []complex128 {
	if len(s.oneBody) > 0 {
		return s.oneBody
	}
	s.oneBody = slices.Grow(s.oneBody, s.Size())[:s.Size()]
	s.lift(s.oneBody, s.H, s.frame)
	return s.oneBody
}

// SetFrame takes μ N off h in a Nambu basis. Pairs then stand still in equilibrium, and so does the pairing field.
func (s *System) SetFrame(mu float64) {
	if s.Kind == basis.Nambu && mu != s.frame {
		s.frame, s.oneBody = mu, s.oneBody[:0]
	}
}

// Frame is the μ that h is counted from.
func (s *System) Frame() float64 { return s.frame }

// AppendFrame appends the Frame to the numbers of a checkpoint, if the basis has one.
func (s *System) AppendFrame(numbers []complex128) []complex128 {
	if s.Kind == basis.Nambu {
		return append(numbers, complex(s.frame, 0))
	}
	return numbers
}

func (s *System) bondCells() *basis.Cells {
	if s.cells == nil {
		var cells [][3]int
		for _, b := range s.bonds {
			cells = append(cells, b.Cell)
		}
		s.cells = s.NewCells(cells)
	}
	return s.cells
}

// lift sets a list to the one-body part of a Hamiltonian, less μ N.
func (s *System) lift(list []complex128, h *model.Hamiltonian, mu float64) {
	if s.Momenta == 1 {
		clear(list)
		s.Lift(h, mu, func([3]int) []complex128 { return list })
		return
	}
	cells := s.bondCells()
	cells.Clear()
	s.Lift(h, mu, cells.At)
	cells.ToMomenta(list)
}

// Lift adds h(R) - μ N to the local part that at gives for each cell R.
func (s *System) Lift(h *model.Hamiltonian, mu float64, at func(cell [3]int) []complex128) {
	own := at([3]int{})
	for i := range s.Sites {
		s.AddPauli(own, model.Identity, i, i, h.OneBody.At(i, i)-complex(mu, 0))
	}
	for axis, field := range h.Zeeman {
		for i, v := range field {
			s.AddPauli(own, model.SigmaX+model.Pauli(axis), i, i, complex(v, 0))
		}
	}
	for i, v := range h.Pairing {
		s.AddPairing(own, i, i, v)
	}
	for p := range model.SigmaZ + 1 {
		for i, hop := range h.Bonds(p) {
			b, ahead, behind := &s.bonds[i], own, own
			if b.Cell != [3]int{} {
				if s.Model.Bethe() {
					continue
				}
				ahead, behind = at(b.Cell), at([3]int{-b.Cell[0], -b.Cell[1], -b.Cell[2]})
			}
			s.AddPauli(behind, p, b.To, b.From, hop)
			s.AddPauli(ahead, p, b.From, b.To, cmplx.Conj(hop))
		}
	}
}

// Density is n of a site, for the ρ of the last field or measurement.
func (s *System) Density(site int) float64 {
	return s.SpinDensity(site, basis.Up) + s.SpinDensity(site, basis.Down)
}

// SpinDensity is Density for one spin.
func (s *System) SpinDensity(site, spin int) float64 {
	return real(s.Element(s.local, spin, site, site))
}

// AddPotentials adds parts of Σ_HF[ρ] to a list.
func (s *System) AddPotentials(dst, rho []complex128, parts vertex.Parts) {
	s.Average(s.local, rho)
	s.RemoveVacuum(s.local)
	s.Vertex.Add(dst, rho, s.local, parts)
}

// Field sets dst = h + Σ_HF[ρ].
func (s *System) Field(dst, rho []complex128) {
	copy(dst, s.OneBody())
	s.AddPotentials(dst, rho, vertex.Hartree|vertex.Exchange)
}

// HartreeField sets dst = h + V_H, for a theory that counts exchange as a part of a further field. The U in V_H acts
// only between opposite spins.
func (s *System) HartreeField(dst, rho []complex128) {
	copy(dst, s.OneBody())
	s.AddPotentials(dst, rho, vertex.Hartree)
}

// Potentials returns parts of Σ_HF[ρ], which hold until the next call or measurement.
func (s *System) Potentials(rho []complex128, parts vertex.Parts) []complex128 {
	s.work = append(s.work[:0], make([]complex128, s.Size())...)
	s.AddPotentials(s.work, rho, parts)
	return s.work
}

// RestingField is Field with the phonons, if there are any, at rest at <b> = -g n / ω.
func (s *System) RestingField(dst, rho []complex128) {
	s.Field(dst, rho)
	if p := s.Model.Phonons(); p != nil {
		for i, g := range p.Coupling {
			s.AddLocal(dst, i, -2*g*g*s.Density(i)/p.Frequency-2*g*s.H.PhononForces[i]/p.Frequency)
		}
	}
}

// kickTurn is the most by which the phase of a bond turns in one part of a kick.
const kickTurn = 2e-3

// Kick returns the unitary matrices that act on the blocks at t = 0: nil, one for all, or one for each.
func (s *System) Kick() []complex128 { return s.KickAt(0) }

// KickAt is Kick at the time of a break.
func (s *System) KickAt(t float64) []complex128 {
	first := s.Model.GeneratorAt(t, 0)
	if first == nil {
		return nil
	}
	parts, size := 1.0, s.N*s.N
	for i, hop := range s.Model.GeneratorAt(t, 1e-6).Hops {
		parts = max(parts, math.Ceil(1e6*math.Abs(cmplx.Phase(hop*cmplx.Conj(first.Hops[i])))/kickTurn))
	}
	parts = min(parts, 1000)
	unitary, generator := make([]complex128, s.Size()), make([]complex128, s.Size())
	eigen, turn, sine := linalg.NewEigen(s.N), make([]complex128, size), make([]complex128, size)
	for block := range slices.Chunk(unitary, size) {
		linalg.AddDiagonal(s.N, block, 1)
	}
	for part := 0.5; part < parts; part++ {
		s.lift(generator, s.Model.GeneratorAt(t, part/parts), 0)
		for at := 0; at < len(unitary); at += size {
			eigen.Decompose(generator[at:][:size])
			eigen.Function(turn, func(x float64) float64 { return math.Cos(x / parts) })
			eigen.Function(sine, func(x float64) float64 { return math.Sin(x / parts) })
			kernel.Axpy(turn, -1i, sine)
			copy(sine, unitary[at:])
			linalg.Mul(s.N, unitary[at:], turn, sine)
		}
	}
	if slices.Equal(unitary[size:], unitary[:len(unitary)-size]) {
		return unitary[:size]
	}
	return unitary
}

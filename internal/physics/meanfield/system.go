// Package meanfield is the Hartree-Fock theory of a model: its field and its observables, over a basis.
package meanfield

import (
	"math"
	"math/cmplx"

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
	s.oneBody = append(s.oneBody, make([]complex128, s.Size())...)
	for spin := range s.Spins() {
		first := s.Block(s.oneBody, s.Sector(spin), 0)
		s.setSpin(first, spin, s.H.OneBody.Data)
		for i, v := range s.H.Splitting {
			first[s.At(i, spin, i, spin)] += s.Convert(spin, complex(float64(1-2*spin)*v, 0))
		}
	}
	for sector := range s.Sectors {
		for k := 1; k < s.Momenta; k++ {
			copy(s.Block(s.oneBody, sector, k), s.Block(s.oneBody, sector, 0))
		}
	}
	for i, b := range s.bonds {
		if b.Cell != [3]int{} && !s.Model.Bethe() {
			s.addHop(b, s.H.Hops[i])
		}
	}
	return s.oneBody
}

// setSpin writes a matrix over the sites into the rows of one spin of a block.
func (s *System) setSpin(block []complex128, spin int, matrix []complex128) {
	if !s.Mixed() {
		copy(block, matrix)
		return
	}
	for at, v := range matrix {
		block[s.At(at%s.Sites, spin, at/s.Sites, spin)] = s.Convert(spin, v)
	}
}

// addHop adds a bond between two cells to h.
func (s *System) addHop(b model.Bond, hop complex128) {
	for spin := range s.Spins() {
		forward, backward, amplitude := s.At(b.To, spin, b.From, spin), s.At(b.From, spin, b.To, spin), s.Convert(spin, hop)
		blocks := s.oneBody[s.Sector(spin)*s.Momenta*s.N*s.N:]
		for k, phase := range s.Phases(b.Cell) {
			blocks[k*s.N*s.N+forward] += amplitude * phase
			blocks[k*s.N*s.N+backward] += cmplx.Conj(amplitude * phase)
		}
	}
}

// Density is n of a site, for the ρ of the last field or measurement.
func (s *System) Density(site int) float64 {
	return real(s.Element(s.local, basis.Up, site, site) + s.Element(s.local, basis.Down, site, site))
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
			s.AddLocal(dst, i, -2*g*g*s.Density(i)/p.Frequency)
		}
	}
}

// Kick returns the unitary matrix that acts on the rows at t = 0, or nil.
func (s *System) Kick() []complex128 {
	k := s.Model.Kick()
	if k.N == 0 {
		return nil
	}
	eigen, sine := linalg.NewEigen(k.N), make([]complex128, len(k.Data))
	eigen.Decompose(k.Data)
	eigen.Function(k.Data, math.Cos)
	eigen.Function(sine, math.Sin)
	kernel.Axpy(k.Data, -1i, sine)
	return s.Lift(k.Data)
}

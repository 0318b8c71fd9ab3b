// Package g1g2 is the time-local form of the Hartree-Fock GKBA. The density matrix ρ moves with
// c, the part of the two-particle density matrix that lies beyond Hartree-Fock:
//
//	i dρ/dt = [F, ρ] + J† - J,     J = tr₂ (c w)
//	i dc/dt = X - X†,              X = (F₁ + F₂) c + Δ w (ρ₁ρ₂ + c)
//
// F is the Hartree-Fock field, w the interaction, and Δ = 1 - ρ₁ - ρ₂. This is the ladder of two
// particles. Second Born lacks the last c, and the other self-energies have the same form in pairs
// of a particle and a hole. One-body matrices are lists of blocks, as in package basis.
package g1g2

import (
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
)

// New returns the closure of a channel, which is nil in Hartree-Fock, and of the model's phonons, which start at beta.
func New(s *meanfield.System, c *channel.Channel, beta float64, pool *parallel.Pool) timelocal.Closure {
	switch {
	case s.Model.Phonons() != nil:
	case c == nil:
		return timelocal.None{}
	case c == channel.SecondBorn && s.Vertex.Dense() && !s.Mixed() && !reservoir.HasWide(s.Model): // its factors would cost a power of N more
		return newMolecule(s, pool)
	}
	return NewPairs(s, c, beta, pool)
}

// setCollision sets each block I = i J†.
func setCollision(n int, collision, j []complex128) {
	for at := 0; at < len(j); at += n * n {
		linalg.Adjoint(n, collision[at:], j[at:], 1)
	}
	multiple(collision[:len(j)], collision, 1i)
}

// SharedFlops is the least work in one evaluation for which threads pay: that of about 30 sites. A smaller c
// lives in the cache of one core, and moving it between two costs more than they gain. Only tests change it.
var SharedFlops = 1e8

// poolFor returns the pool, or a single thread if there is too little to share.
func poolFor(c timelocal.Closure, pool *parallel.Pool) *parallel.Pool {
	if c.Cost().KernelFlops < SharedFlops {
		return serial
	}
	return pool
}

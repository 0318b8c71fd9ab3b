// Package channel defines the correlation self-energies, each once: as series of diagrams in pairs of particles.
// The two-time equations, the GKBA and the functionals of the grand potential are all derived from that.
//
// With the propagator P of the pairs and the interaction D between them, a series is
//
//	χ = P + P D χ,     Φ = weight Tr[ln(1 - P D) + P D],     Σ = δΦ/δG
//
// or only its lowest order, χ = P.
package channel

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/propagate"
)

// All lists the channels that a run file can name.
var All = []*Channel{SecondBorn, GW, TMatrix, TMatrixPH}

// Channel is a self-energy.
type Channel struct {
	Name string
	// Weak says that it is meant for a coupling below the bandwidth.
	Weak bool
	// Spinors and Nambu say that its series are the same diagrams in such a basis.
	Spinors, Nambu bool

	series func(v vertex.Vertex, b *basis.Basis) []Series
}

// Series is one sum of diagrams.
type Series struct {
	*vertex.Factors
	Name   string  // of its pairs, for messages
	Weight float64 // in Φ
	Resum  bool    // to all orders
}

// New returns a channel that is not among All.
func New(name string, series func(v vertex.Vertex, b *basis.Basis) []Series) *Channel {
	return &Channel{Name: name, series: series}
}

// Series returns the series of the channel that the interaction has any pairs for.
func (c *Channel) Series(v vertex.Vertex, b *basis.Basis) []Series {
	return slices.DeleteFunc(c.series(v, b), func(s Series) bool { return len(s.Operators) == 0 })
}

// Guarantees makes a channel a selfenergy.SelfEnergy. It derives from a Φ functional.
func (*Channel) Guarantees() propagate.Laws { return propagate.Conserving }

// Named returns the channel of a name, or nil.
func Named(name string) *Channel {
	at := slices.IndexFunc(All, func(c *Channel) bool { return c.Name == name })
	if at < 0 {
		return nil
	}
	return All[at]
}

package channel

import (
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// SecondBorn is all diagrams of second order: the first rung of the ladder of two electrons.
var SecondBorn = &Channel{Name: "second-born", Weak: true, Spinors: true, Nambu: true, series: electronPairs}

// TMatrix is the whole ladder of two electrons, or two holes, with its exchange diagrams.
var TMatrix = &Channel{Name: "t-matrix", Spinors: true, series: func(v vertex.Vertex, b *basis.Basis) []Series {
	series := electronPairs(v, b)
	for i := range series {
		series[i].Resum = true
	}
	return series
}}

// ElectronPairs is the name of the series of two electrons.
const ElectronPairs = "particle-particle"

// electronPairs splits the pairs by the spin that the basis conserves.
func electronPairs(v vertex.Vertex, b *basis.Basis) []Series {
	opposite := [2]int{basis.Up, basis.Down}
	switch {
	case b.Mixed():
		all := v.Electrons(b, vertex.Antisymmetric, opposite, [2]int{basis.Down, basis.Up}, [2]int{basis.Up, basis.Up}, [2]int{basis.Down, basis.Down})
		return []Series{{Factors: all, Name: ElectronPairs, Weight: 1}}
	case b.Polarised():
		return append([]Series{{Factors: v.Electrons(b, vertex.General, opposite), Name: ElectronPairs, Weight: 1}}, equalSpins(v, b)...)
	}
	singlet, triplet := v.Electrons(b, vertex.Symmetric, opposite), v.Electrons(b, vertex.Antisymmetric, opposite)
	return []Series{{Factors: singlet, Name: ElectronPairs, Weight: 1}, {Factors: triplet, Name: ElectronPairs, Weight: 3}}
}

// equalSpins is the second order between electrons of the same spin, which an on-site U does not have.
func equalSpins(v vertex.Vertex, b *basis.Basis) (series []Series) {
	for spin := range b.Spins() {
		series = append(series, Series{Factors: v.Electrons(b, vertex.Antisymmetric, [2]int{spin, spin}), Name: ElectronPairs, Weight: b.Copies()})
	}
	return series
}

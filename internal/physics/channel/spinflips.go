package channel

import (
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// TMatrixPH is the ladder of an electron and a hole of the opposite spin. Its first rung is the second order between
// opposite spins. That between equal spins is added, so the error is of third order for any interaction.
var TMatrixPH = &Channel{Name: "t-matrix-ph", Weak: true, series: func(v vertex.Vertex, b *basis.Basis) []Series {
	return append([]Series{{Factors: v.SpinFlips(b), Name: "spin", Weight: 1, Resum: true}}, equalSpins(v, b)...)
}}

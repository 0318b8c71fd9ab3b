package channel

import (
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
)

// GW sums the bubbles of the density.
var GW = &Channel{Name: "gw", Weak: true, Spinors: true, Nambu: true, series: func(v vertex.Vertex, b *basis.Basis) []Series {
	return []Series{{Factors: v.Densities(b), Name: "density", Weight: 0.5, Resum: true}}
}}

package electrongas

import (
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
)

// rule is composite Gauss-Legendre quadrature for an integrand that oscillates, and that may have
// a logarithmic singularity at or near either end. Its value scales the number of panels.
type rule float64

// Both are converged; their difference measures how well.
const (
	standard rule = 1
	refined  rule = 1.5
)

const (
	panelPhase = 16 // radians
	innerNodes = 16
	endNodes   = 40
)

type node struct{ x, weight float64 }

// An end panel takes x = u⁵, which turns ln x into the tame u⁴ ln u.
var innerPanel, endPanel = legendre(innerNodes, 1), legendre(endNodes, 5)

// legendre is the rule on [0, 1] in the variable x^(1/power).
func legendre(n int, power float64) []node {
	u, w, nodes := make([]float64, n), make([]float64, n), make([]node, n)
	quadrature.Legendre(u, w, 0, 1)
	for i := range nodes {
		nodes[i] = node{math.Pow(u[i], power), w[i] * power * math.Pow(u[i], power-1)}
	}
	return nodes
}

// span is a range of integration, and the largest rate at which the integrand's phase turns there.
type span struct{ from, to, rate float64 }

// faster is the span after multiplying the integrand by a wave.
func (s span) faster(rate float64) span { return span{s.from, s.to, s.rate + rate} }

func (r rule) panels(s span) float64 {
	return math.Ceil(float64(r) * (1.5 + max(0, s.to-s.from)*s.rate/panelPhase))
}

// size is the number of nodes, without making them.
func (r rule) size(s span) float64 { return 2*endNodes + (r.panels(s)-2)*innerNodes }

func (r rule) nodes(s span) []node {
	panels := r.panels(s)
	width := (s.to - s.from) / panels
	nodes := make([]node, 0, int(r.size(s)))
	for _, n := range endPanel {
		nodes = append(nodes, node{s.from + width*n.x, width * n.weight}, node{s.to - width*n.x, width * n.weight})
	}
	for panel := 1.0; panel < panels-1; panel++ {
		for _, n := range innerPanel {
			nodes = append(nodes, node{s.from + width*(panel+n.x), width * n.weight})
		}
	}
	return nodes
}

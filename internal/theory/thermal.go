package theory

import (
	threads "github.com/keldysh-go/keldysh/internal/parallel"
	"github.com/keldysh-go/keldysh/internal/thermal"
)

// Thermal returns the equations of the initial state, on a basis of the given tolerance.
func (p *Problem) Thermal(tolerance float64, pool *threads.Pool) *thermal.Problem {
	return &thermal.Problem{
		System: p.System(), Build: p.Build, Initial: p.Initial, Tolerance: tolerance, Reach: p.Reach(), Strong: p.Strong(), Pool: pool,
	}
}

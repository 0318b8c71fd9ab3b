package validation

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// occupations finds how far the eigenvalues of ρ lie outside [0, 1].
type occupations struct {
	*basis.Basis
	eigen       *linalg.Eigen
	local, work []complex128
}

func newOccupations(m *model.Model, f model.Freedom) *occupations {
	b := basis.Finite(m.Sites(), basis.KindFor(f))
	return &occupations{Basis: b, eigen: linalg.NewEigen(b.N), local: b.NewLocal(), work: make([]complex128, b.N*b.N)}
}

// unseen is the rounding of the test that spares a block its eigenvalues.
const unseen = 1e-14

// excess diagonalises only those k points that are worse than all before them, which are few.
func (o *occupations) excess(s *propagate.Slice) (worst float64) {
	measure := func(rho []complex128) {
		values := o.eigen.Values(rho)
		worst = max(worst, -values[0], values[len(values)-1]-1)
	}
	o.FromState(o.local, &s.State)
	for rho := range slices.Chunk(o.local, len(o.work)) {
		measure(rho)
	}
	for rho := range slices.Chunk(s.Momentum, len(o.work)) {
		if math.IsNaN(worst) || linalg.Positive(o.N, o.work, rho, 1, worst+unseen) && linalg.Positive(o.N, o.work, rho, -1, 1+worst+unseen) {
			continue
		}
		measure(rho)
	}
	return worst
}

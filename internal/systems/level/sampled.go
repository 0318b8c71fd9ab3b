package level

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/mps"
)

// Sampled is a correlation g(t) = ∫ dω A(ω) exp(-iωt) with a real A, at the times 0, Dt, 2 Dt, ... So g(-t) is its conjugate.
type Sampled struct {
	Dt float64
	G  []complex128
}

// samplePoints is the number of samples that each value is interpolated from.
const samplePoints = 12

// SampleGrid returns the times at which a matrix-product state is sampled, to know a correlation up to an end. reach is the largest
// frequency, and the steps are short enough for the gates as well.
func SampleGrid(reach, end float64) (dt float64, steps int) {
	dt = 0.7 / reach
	return dt, int(math.Ceil(end/dt)) + samplePoints/2
}

// At returns g and i dg/dt, within the end of its SampleGrid.
func (s Sampled) At(t float64) (g, slope complex128) {
	first := min(int(t/s.Dt)+1-samplePoints/2, len(s.G)-samplePoints)
	x := t/s.Dt - float64(first)
	rates := stencil.Derivative(samplePoints, x)
	for k, weight := range stencil.Interpolation(samplePoints, x) {
		v := s.G[max(first+k, -first-k)]
		if first+k < 0 {
			v = cmplx.Conj(v)
		}
		g, slope = g+complex(weight, 0)*v, slope+complex(0, rates[k]/s.Dt)*v
	}
	return g, slope
}

// ReadBondDimension takes that key of a system.
func ReadBondDimension(t *runfile.Table) int { return t.Integer("bond_dimension", 64, 4, 4096) }

// SampleCost is the memory and the time on one core to follow so many excitations of a chain for some steps.
func SampleCost(chain *mps.Chain, excitations, steps int) (bytes, seconds float64) {
	size := chain.Estimate()
	return size.Bytes * float64(30+3*excitations), 2e-10 * (size.Prepare + float64(steps*(1+excitations))*size.Step)
}

// TruncationWarnings says if a correlation has lost too much weight.
func TruncationWarnings(c mps.Correlation) []string {
	const most = 0.05
	if c.Discarded <= most {
		return nil
	}
	return []string{fmt.Sprintf("the matrix-product state has lost the weight %.2g to truncation, so its late times cannot be trusted; raise bond_dimension, or follow it for a shorter time", c.Discarded)}
}

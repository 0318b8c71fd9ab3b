package spectral

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
)

// Moment is ∫ (ω - centre)^power density dω, by the trapezoidal rule.
func (a Axis) Moment(density []float64, centre float64, power int) (sum float64) {
	for m, v := range density {
		if m == 0 || m == a.Points-1 {
			v /= 2
		}
		sum += a.Step * v * math.Pow(a.Omega(m)-centre, float64(power))
	}
	return sum
}

// MomentTail bounds the part of the first moment about a centre that lies beyond an axis because the state is not
// stationary. The spectrum then has the tails ±c/ω³, with c = Im g"(0) / π.
func MomentTail(g []complex128, dt, centre float64, within Band) float64 {
	curvature := func(points int) (sum float64) {
		for k, outer := range stencil.Derivative(points, 0) {
			for n, inner := range stencil.Derivative(points, float64(k)) {
				sum += outer * inner * imag(g[n]*cmplx.Rect(1, centre*dt*float64(n))) / (dt * dt)
			}
		}
		return sum
	}
	// Only what two orders agree on counts, or a step that is too long would excuse its own error.
	fine, coarse := curvature(MinSteps+1), curvature(MinSteps-1)
	certain := max(0, math.Abs(fine)-4*math.Abs(fine-coarse))
	reach := max(min(centre-within.Low, within.High-centre), within.Width()/20)
	return 4 * certain / (math.Pi * reach) // twice the tails, since a period folds them back
}

// Check compares an integral of a spectrum with the value that it must have.
type Check struct {
	Value     float64 `json:"value"`
	Expected  float64 `json:"expected"`
	Tolerance float64 `json:"tolerance"`
	Passed    bool    `json:"passed"`
}

// NewCheck gives the verdict.
func NewCheck(value, expected, tolerance float64) *Check {
	return &Check{value, expected, tolerance, math.Abs(value-expected) <= tolerance}
}

// Miss is the deviation in units of the tolerance.
func (c *Check) Miss() float64 { return math.Abs(c.Value-c.Expected) / c.Tolerance }

// CheckHeadings go above the rows of checks.
const CheckHeadings = "check\tvalue\texpected\ttolerance\tresult"

// Row is a line of a table. A nil check does not apply.
func (c *Check) Row(name string) string {
	if c == nil {
		return name + "\t\t\t\tnot applicable"
	}
	return fmt.Sprintf("%s\t%.7g\t%.7g\t%.1e\t%s", name, c.Value, c.Expected, c.Tolerance, map[bool]string{true: "ok", false: "FAILED"}[c.Passed])
}

// Peak is a maximum of a spectrum, read as a Gaussian.
type Peak struct {
	Omega  float64 `json:"omega"`
	Weight float64 `json:"weight"` // that a pole of this height has
	Single bool    `json:"single"` // it has the width of one pole; if not, it holds more weight
}

const (
	maxPeaks  = 24
	leastPeak = 1e-3 // of the highest; the ripples of the default window stay below
)

// Peaks returns the strongest, in ascending order.
func (p Plan) Peaks(density []float64) []Peak {
	peaks, least := []Peak{}, leastPeak*slices.Max(density)
	height := p.Duration / math.Pi // of a pole of weight 1
	if x := p.Sigma * p.Duration; x > 0 {
		height = math.Erf(x/math.Sqrt2) / (p.Sigma * math.Sqrt(2*math.Pi))
	}
	for m := 1; m < p.Points-1; m++ {
		if v := density[m]; !(v > least && v > density[m-1] && v >= density[m+1] && min(density[m-1], density[m+1]) > 0) {
			continue
		}
		left, middle, right := math.Log(density[m-1]), math.Log(density[m]), math.Log(density[m+1])
		curvature := 2*middle - left - right
		if !(curvature > 0) {
			continue
		}
		shift, width := (right-left)/(2*curvature), p.Step/math.Sqrt(curvature)
		peak := Peak{Omega: p.Omega(m) + shift*p.Step, Single: math.Abs(width-p.Sigma) < 0.005*p.Sigma}
		peak.Weight = math.Exp(middle+curvature*shift*shift/2) / height
		peaks = append(peaks, peak)
	}
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Compare(b.Weight, a.Weight) })
	peaks = peaks[:min(len(peaks), maxPeaks)]
	slices.SortFunc(peaks, func(a, b Peak) int { return cmp.Compare(a.Omega, b.Omega) })
	return peaks
}

// PeakRows are the lines of a table.
func PeakRows(peaks []Peak) []string {
	rows := []string{"", "peak at\tweight\tshape"}
	for _, p := range peaks {
		if p.Single {
			rows = append(rows, fmt.Sprintf("%.5f\t%.4g\tone pole", p.Omega, p.Weight))
		} else {
			rows = append(rows, fmt.Sprintf("%.3f\t\tseveral poles, or a continuum", p.Omega))
		}
	}
	return rows
}

// Strongest returns the place and the weight of the strongest peak, as results of a command.
func Strongest(command string, peaks []Peak) map[string]float64 {
	if len(peaks) == 0 {
		return map[string]float64{}
	}
	peak := slices.MaxFunc(peaks, func(a, b Peak) int { return cmp.Compare(a.Weight, b.Weight) })
	return map[string]float64{command + "_peak": peak.Omega, command + "_peak_weight": peak.Weight}
}

package waveform

import (
	"slices"
	"sort"
)

// maxDegree makes a table's error O(spacing^6), with four continuous derivatives.
const maxDegree = 5

// spline is an interpolating B-spline with not-a-knot ends. It continues its end pieces
// beyond the data.
type spline struct {
	degree       int
	knots        []float64
	coefficients []float64
}

// newSpline interpolates at least two points with strictly ascending x.
func newSpline(x, y []float64) *spline {
	n, degree := len(x), min(maxDegree, len(x)-1)
	s := &spline{degree: degree, knots: slices.Repeat(x[:1], degree+1), coefficients: slices.Clone(y)}
	if n > degree+1 {
		s.knots = append(s.knots, x[(degree+1)/2:n-(degree+1)/2]...)
	}
	s.knots = append(s.knots, slices.Repeat(x[n-1:], degree+1)...)

	// The collocation matrix is banded and totally positive: elimination needs no pivoting.
	rows, firsts, c := make([][maxDegree + 1]float64, n), make([]int, n), s.coefficients
	for i := range n {
		firsts[i], rows[i] = s.basis(x[i])
		for k := firsts[i]; k < i; k++ {
			factor := rows[i][k-firsts[i]] / rows[k][k-firsts[k]]
			for j := k; j <= firsts[k]+degree; j++ {
				rows[i][j-firsts[i]] -= factor * rows[k][j-firsts[k]]
			}
			c[i] -= factor * c[k]
		}
	}
	for i := n - 1; i >= 0; i-- {
		for j := i + 1; j <= firsts[i]+degree; j++ {
			c[i] -= rows[i][j-firsts[i]] * c[j]
		}
		c[i] /= rows[i][i-firsts[i]]
	}
	return s
}

// basis returns the B-splines that do not vanish at x, and the index of the first.
func (s *spline) basis(x float64) (first int, values [maxDegree + 1]float64) {
	first = sort.SearchFloat64s(s.knots[s.degree+1:len(s.coefficients)], x)
	span := first + s.degree
	values[0] = 1
	for d := 1; d <= s.degree; d++ {
		carry := 0.0
		for k := range d {
			left, right := s.knots[span+k+1-d], s.knots[span+k+1]
			share := values[k] / (right - left)
			values[k], carry = carry+(right-x)*share, (x-left)*share
		}
		values[d] = carry
	}
	return first, values
}

func (s *spline) at(x float64) (sum float64) {
	first, values := s.basis(x)
	for k, c := range s.coefficients[first:][:s.degree+1] {
		sum += c * values[k]
	}
	return sum
}

// Interpolate returns the smooth curve through points with strictly ascending x.
func Interpolate(x, y []float64) Func {
	if slices.Min(y) == slices.Max(y) {
		return Constant(y[0])
	}
	return newSpline(x, y).at
}

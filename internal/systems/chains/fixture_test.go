package chains

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// read takes a study's example with some keys changed. A key without a table is of [system].
func read(s study.Study, keys ...string) (study.Plan, error) {
	keys = slices.Clone(keys)
	for i, key := range keys {
		if !strings.HasPrefix(key, "time.") {
			keys[i] = "system." + key
		}
	}
	f, err := runfile.Load("../../../examples/"+s.Name+".toml", keys)
	if err != nil {
		return study.Plan{}, err
	}
	f.System().Choice("name", nil, s.Name)
	plan := s.Read(f.System(), f.Grid)
	return plan, f.FinishSystem(s.Propagates)
}

// run computes such an example, and insists that its checks pass.
func run(t *testing.T, s study.Study, keys ...string) *study.Result {
	t.Helper()
	r := Must(Must(read(s, keys...)).Compute(t.Context(), 2))
	for _, c := range r.Checks {
		if c.Guaranteed && !(c.Residual < 1e-4) {
			t.Errorf("%v: the check %s is off by %g", keys, c.Name, c.Residual)
		}
	}
	return r
}

func tableOf(r *study.Result, name string) *study.Table {
	return &r.Tables[slices.IndexFunc(r.Tables, func(t study.Table) bool { return t.Name == name })]
}

// cell is a column's value in the first row that starts with the given numbers.
func cell(r *study.Result, table, column string, start ...float64) float64 {
	t := tableOf(r, table)
	for _, row := range t.Rows {
		if slices.EqualFunc(row[:len(start)], start, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			return row[slices.Index(t.Columns, column)]
		}
	}
	return math.NaN()
}

func complexCell(r *study.Result, table, column string, start ...float64) complex128 {
	return complex(cell(r, table, column+"_re", start...), cell(r, table, column+"_im", start...))
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, not %.12g within %g", what, got, want, tolerance)
	}
}

func nearComplex(t *testing.T, what string, got, want complex128, tolerance float64) {
	t.Helper()
	if !(cmplx.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, not %.12g within %g", what, got, want, tolerance)
	}
}

// gaussians is the broadened spectrum of poles, without any transform.
func gaussians(p poles, omega, sigma float64) (a float64) {
	for _, x := range p {
		z := (omega - x.energy) / sigma
		a += x.weight * math.Exp(-z*z/2) / (sigma * math.Sqrt(2*math.Pi))
	}
	return a
}

// spectralError is Σ_k ∫|A - exact| dω / Σ_k ∫ exact dω over the whole zone, given the exact
// poles at momenta from 0 to π.
func spectralError(r *study.Result, column string, momenta []float64, exact []poles, sigma float64) float64 {
	table := tableOf(r, "spectrum")
	var difference, size float64
	for row, a := range table.Column(column) {
		k, omega := table.Rows[row][0], table.Rows[row][1]
		if i := slices.IndexFunc(momenta, func(q float64) bool { return math.Abs(q-k) < 1e-9 }); i >= 0 {
			want, copies := gaussians(exact[i], omega, sigma), 2.0
			if k == 0 || k == math.Pi {
				copies = 1
			}
			difference, size = difference+copies*math.Abs(a-want), size+copies*want
		}
	}
	return difference / size
}

func evenMomenta(n int) (momenta []float64) {
	for i := range n {
		momenta = append(momenta, momentum(i, n))
	}
	return momenta
}

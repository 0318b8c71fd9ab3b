package electrongas

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	"github.com/keldysh-go/keldysh/internal/systems/study"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// read is the plan of a study's example, after assignments as those of --set.
func read(s study.Study, assignments ...string) (*runfile.File, study.Plan, error) {
	f, err := runfile.Load("../../../examples/"+s.Name+".toml", assignments)
	if err != nil {
		return nil, study.Plan{}, err
	}
	return plan(s, f)
}

// readText is the plan of a run file that has only the given lines after the name.
func readText(s study.Study, lines string) (*runfile.File, study.Plan, error) {
	text := "[system]\nname = \"" + s.Name + "\"\n" + lines
	f, err := runfile.LoadFrom(func(string, int) ([]byte, error) { return []byte(text), nil }, "test.toml", nil)
	if err != nil {
		return nil, study.Plan{}, err
	}
	return plan(s, f)
}

func plan(s study.Study, f *runfile.File) (*runfile.File, study.Plan, error) {
	f.System().Choice("name", nil, s.Name)
	p := s.Read(f.System(), f.Grid)
	return f, p, f.FinishSystem(s.Propagates)
}

func run(t *testing.T, s study.Study, assignments ...string) *study.Result {
	t.Helper()
	_, p, err := read(s, assignments...)
	if err != nil {
		t.Fatal(err)
	}
	return Must(p.Compute(t.Context(), 2))
}

func tableOf(t *testing.T, r *study.Result, name string) *study.Table {
	t.Helper()
	for i := range r.Tables {
		if r.Tables[i].Name == name {
			return &r.Tables[i]
		}
	}
	t.Fatalf("no table %s", name)
	return nil
}

func residual(t *testing.T, r *study.Result, name string) float64 {
	t.Helper()
	for _, c := range r.Checks {
		if c.Name == name {
			return c.Residual
		}
	}
	t.Fatalf("no check %s", name)
	return math.NaN()
}

func wantWarning(t *testing.T, r *study.Result, words string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.Warnings, "\n"), words) {
		t.Errorf("the warnings %q do not say %q", r.Warnings, words)
	}
}

// complexColumn joins the columns name_re and name_im.
func complexColumn(table *study.Table, name string) (values []complex128) {
	im := table.Column(name + "_im")
	for i, re := range table.Column(name + "_re") {
		values = append(values, complex(re, im[i]))
	}
	return values
}

func nearComplex(t *testing.T, what string, got, want complex128, tolerance float64) {
	t.Helper()
	t.Logf("%s: off by %.1e", what, cmplx.Abs(got-want))
	if !(cmplx.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %v, want %v within %g", what, got, want, tolerance)
	}
}

// gauss returns a plain Gauss-Legendre integrator, which shares nothing with rule.
func gauss(n int) func(from, to float64, f func(x float64) complex128) complex128 {
	x, w := make([]float64, n), make([]float64, n)
	quadrature.Legendre(x, w, 0, 1)
	return func(from, to float64, f func(float64) complex128) (sum complex128) {
		for i := range x {
			sum += complex(w[i]*(to-from), 0) * f(from+(to-from)*x[i])
		}
		return sum
	}
}

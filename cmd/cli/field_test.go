package cli

import (
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

var triangle = Must(filepath.Abs("../../internal/app/job/testdata/pulse.toml"))

func with(file, dir string, assignments ...string) []string {
	args := []string{"run", file, "-q", "-o", dir}
	for _, a := range assignments {
		args = append(args, "--set", a)
	}
	return args
}

// columns returns the rows of a table.
func columns(dir, file, names string) (rows [][]float64) {
	Must(output.ReadCSV(filepath.Join(dir, file), strings.Fields(names), func(v []float64) { rows = append(rows, slices.Clone(v)) }))
	return rows
}

func nearColumns(t *testing.T, got, want, file, names string, tolerance float64) {
	t.Helper()
	a, b, worst := slices.Concat(columns(got, file, names)...), slices.Concat(columns(want, file, names)...), 0.0
	if len(a) != len(b) || len(a) == 0 {
		t.Fatalf("%s has %d values, want %d", file, len(a), len(b))
	}
	for i := range a {
		worst = max(worst, math.Abs(a[i]-b[i]))
	}
	Below(t, file+": "+names, worst, tolerance)
}

// The replay solves for G on all branches anew, from F alone, by another method.
func TestFieldOfASelfEnergyReplaysItsRun(t *testing.T) {
	for _, sigma := range []string{"second-born", "hartree-fock"} {
		first, second := t.TempDir(), t.TempDir()
		common := []string{"drive.1.value=cos(2*t)", "time.t_max=1.5", "initial.mu=0.2", "output.t_prime=[0, 0.06, 0.5]", "output.tau_points=100"}
		keldysh(t, 0, with(triangle, first, append(common, "method.self_energy="+sigma)...))
		keldysh(t, 0, with(triangle, second, append(common, "method.name=vxc", "method.field=table", "method.table="+filepath.Join(first, "field.csv"))...))
		nearColumns(t, second, first, output.ObservablesFile, "n_1 n_2 energy current_1_2", 1e-6)
		nearColumns(t, second, first, "field.csv", "t t_prime i j G_re G_im", 1e-6)
	}
}

func TestSheetsOfTheDimerHaveTheirClosedForms(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, with(filepath.Join(filepath.Dir(example), "vxc-exact-field.toml"), dir,
		"model.sites=2", "initial.electrons=2", "drive.value=0", "output.t_prime=0", "output.field=false", "time.t_max=1", "time.dt=0.01"))
	// Taking an electron from the bonding orbital leaves one state, with the energy -1.
	pole, weight := 2-math.Sqrt(8)+1, (1+math.Sqrt(0.5))/2
	for k, row := range columns(dir, "quasiparticles.csv", "t q level Xi_re Xi_im G_re G_im j") {
		if lesser := k%8 < 4; lesser && row[1] == 1 {
			Near(t, "level + Xi", row[2]+row[3], pole, 1e-8)
			Near(t, "Im Xi", row[4], 0, 1e-8)
			Below(t, "G", cmplx.Abs(complex(row[5], row[6])-1i*cmplx.Rect(weight*(2-row[7]), -pole*row[0])), 1e-8)
		}
	}
	density := columns(dir, "temporal_density.csv", "density_re")
	Near(t, "the temporal density at 0-", density[0][0], 0.5, 1e-12)
	Near(t, "the temporal density at 0+", density[2][0], -0.5, 1e-12)
	hole := columns(dir, "hole.csv", "same_re opposite_re")
	Near(t, "the on-top hole", hole[0][0], -0.5, 1e-12)
	Near(t, "the hole's sum", hole[0][0]+hole[1][0], -1, 1e-12)
	Near(t, "U times the opposite hole", 4*hole[0][1], columns(dir, "field.csv", "Vxc_re")[0][0], 1e-12)
}

func TestVxcIsMaskedAtAPole(t *testing.T) {
	dir := t.TempDir()
	keldysh(t, 0, with(filepath.Join(filepath.Dir(example), "vxc-exact-field.toml"), dir, "output.t_prime=0", "time.t_max=0"))
	if row := columns(dir, "field.csv", "F_im Vxc_re")[2]; math.Abs(row[0]-0.021242859559) > 1e-9 || !math.IsNaN(row[1]) {
		t.Errorf("F and Vxc between sites 1 and 3 are %v", row)
	}
}

func TestFormulaFieldEqualsAPotential(t *testing.T) {
	got, want, common := t.TempDir(), t.TempDir(), []string{"method.name=vxc", "model.V=0", "output.t_prime=0.2", "output.tau_points=4"}
	const formula = "0.3*(site_i == 2) + u*n_i/4"
	keldysh(t, 0, with(triangle, got, append(common, "method.field=formula", "method.lesser="+formula, "method.imaginary="+formula)...))
	keldysh(t, 0, with(triangle, want, append(common, "method.field=exchange", "model.onsite=[0, 0.3, 0]", "model.U=[1.5, 1.05, 1.8]")...))
	nearColumns(t, got, want, "field.csv", "t G_re G_im", 1e-8)
}

func TestRecipeOutOfItsRangeWarns(t *testing.T) {
	keldysh(t, 0, with(filepath.Join(filepath.Dir(example), "vxc-windows.toml"), t.TempDir(), "model.sites=6", "initial.electrons=6", "method.window=2", "method.estimate_error=false"),
		"can be trusted up to about t = 1,", "the range of the occupations is off by more than 0.05")
}

func TestBadFieldsAreRefusedWithTheirPlace(t *testing.T) {
	table := func(text string) []string {
		path := filepath.Join(t.TempDir(), "mine.csv")
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		return []string{"method.field=table", "method.table=" + path}
	}
	const header = "t,t_prime,branch,i,j,F_re,F_im\n"
	for want, assignments := range map[string][]string{
		`unknown name "i"`:                        {"method.field=formula", "method.lesser=exp(-i*t)"},
		"output.tau_points: needs the field":      {"method.field=formula", "method.lesser=0", "output.tau_points=3"},
		"0.03 is not a multiple of dt":            {"method.field=exchange", "output.t_prime=0.03"},
		"the windows field needs an open chain":   {"method.field=windows", "model.V=0"},
		"needs a header":                          table("0,1\n1,2\n"),
		"mine.csv:2: i = 4 is not a site":         table(header + "0,0,lesser,4,1,0,0\n"),
		`mine.csv:2: unknown branch "leser"`:      table(header + "0,0,leser,1,1,0,0\n"),
		`mine.csv:2: column f_im: "NaN"`:          table(header + "0,0,lesser,1,1,0,NaN\n"),
		"mine.csv:3: t = 0 does not come after":   table(header + "0,0,lesser,1,1,0,0\n0,0,lesser,1,1,0,0\n"),
		"has no rows of the equal-time branch":    table(header + "0,0,lesser,1,1,0,0\n"),
		"from t = 0 to 0.5, but the run needs 0 ": table("T;t_prime;Branch;i;j;Vxc_re\r\n0;0;equal-time;1;1;0,1\r\n0,5;0,5;equal-time;1;1;0,2\r\n"),
	} {
		keldysh(t, 2, with(triangle, t.TempDir(), append(assignments, "method.name=vxc")...), want)
	}
}

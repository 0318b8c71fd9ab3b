package cli

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// A free dimer is stepped again here from the printed column alone. The table is on a grid of its own.
func TestPrintedDriveIsTheAppliedOne(t *testing.T) {
	const dt = 0.005
	shape := func(t float64) float64 { return 1 + 2*math.Sin(3*t) }
	inputs, table := t.TempDir(), ""
	for k := range 120 {
		at := 0.019*float64(k) + 0.004*math.Sin(float64(k))
		table += fmt.Sprintf("%v,%v\n", at, shape(at))
	}
	overwrite(t, inputs, "pulse.csv", table)
	overwrite(t, inputs, "dimer.toml", fmt.Sprintf(`model = {lattice = "chain", sites = 2, U = 0}
initial = {beta = inf, electrons = 2}
drive = [{term = "onsite", sites = [1], table = "pulse.csv"}]
method = {name = "exact"}
time = {dt = %v, t_max = 2}`, dt))
	for _, method := range []string{"name=exact", "name=kbe method.self_energy=second-born", "name=gkba method.self_energy=second-born", "name=vxc method.field=exchange"} {
		dir := t.TempDir()
		keldysh(t, 0, words("run -q method."+method, filepath.Join(inputs, "dimer.toml"), "-o", dir))
		var drive, density []float64
		eachRow(t, dir, output.ObservablesFile, "t drive_1 n_1", func(v []float64) {
			Near(t, method+": the printed drive", v[1], shape(v[0]), 1e-7)
			drive, density = append(drive, v[1]), append(density, v[2])
		})
		psi := [2]complex128{math.Sqrt2 / 2, math.Sqrt2 / 2}
		for n := 0; n+2 < len(drive); n += 2 {
			var slope [2]complex128
			start := psi
			for _, stage := range []struct {
				row    int
				weight complex128
			}{{0, 1}, {1, 2}, {1, 2}, {2, 1}} { // classical Runge-Kutta over two rows
				ahead := complex(dt*float64(stage.row), 0)
				a, b := start[0]+ahead*slope[0], start[1]+ahead*slope[1]
				slope = [2]complex128{-1i * (complex(drive[n+stage.row], 0)*a - b), 1i * a}
				psi[0], psi[1] = psi[0]+stage.weight*dt/3*slope[0], psi[1]+stage.weight*dt/3*slope[1]
			}
			Near(t, method+": n_1", density[n+2], 2*linalg.Abs2(psi[0]), 1e-7)
		}
	}
}

func TestAJumpOnTheLastStepIsNoFlaw(t *testing.T) {
	silent(t, words("run --dry-run time.t_max=0.4 drive.1.value=step(t-0.4)", example))
}

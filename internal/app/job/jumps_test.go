package job

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// withJumps gives a variant a square pulse that begins between two steps and ends on one, a kink, a jump of U, and a kick.
func withJumps(t *testing.T, name string, assignments []string) []string {
	assignments = append(assignments, "drive.1.value=(t>0.213 and t<=0.4 ? 1.5*cos(t) : 0) + abs(t-0.611)", "time.t_max=1.2", "checkpoint.every=1000")
	j := newJob(t, Options{}, assignments...)
	if slices.Contains(cusped, name) {
		assignments = append(assignments, "checks.tolerance=2e-3")
	}
	next := len(j.File.Spec.Drives) + 1
	drive := func(keys string) {
		for key := range strings.FieldsSeq(keys) {
			assignments = append(assignments, fmt.Sprint("drive.", next, ".", key))
		}
		next++
	}
	if j.File.Model.Molecule() != nil {
		drive("term=field kick=0.2 at=0.99")
		return assignments
	}
	drive("term=U value=0.5*step(t-0.807)")
	if !j.File.Model.Bethe() && name != "kohn-sham-kbe" {
		drive("term=field kick=0.2 at=0.99")
	}
	return assignments
}

// cusped are the variants with a correlated self-energy under a wide band. They have the order 3, and 2 at a jump of U.
var cusped = []string{"kbe-wide", "kbe-crystal-bath"}

// quickJumps have between them every kind of stepper and of storage.
var quickJumps = []string{"kbe-gw", "kbe-hartree-fock", "kbe-window", "kbe-molecule-second-born", "exact-pairing", "gkba-gw", "vxc-exact", "kohn-sham-kli"}

func eachWithJumps(t *testing.T, test func(t *testing.T, name string, assignments []string)) {
	eachMethod(t, func(t *testing.T, name string, assignments []string) {
		if name == "vxc-table" || !Thorough && !slices.Contains(quickJumps, name) {
			t.Skip("a table is interpolated across jumps, and the others need the tag integration")
		}
		test(t, name, withJumps(t, name, assignments))
	})
}

// An error of the first order would be 1e-2 here.
func TestEveryMethodKeepsItsAccuracyAndItsAuditAcrossJumps(t *testing.T) {
	eachWithJumps(t, func(t *testing.T, name string, assignments []string) {
		// One variant has levels so far apart that dt barely resolves them, and a wide band makes N go as t² ln t after each jump.
		tolerance := cmp.Or(map[string]float64{"kbe-single": 2e-6, "hartree-fock-bath": 5e-7}[name], 2e-7)
		if slices.Contains(cusped, name) {
			tolerance = 1e-4
		}
		if name == "kbe-window" { // which has the order 4
			assignments, tolerance = append(assignments, "method.memory_time=2"), 2e-5
		}
		coarse := audit(t, newJob(t, Options{Threads: 1}, assignments...))
		fine := audit(t, newJob(t, Options{Threads: 1}, append(assignments, "time.dt=0.01")...))
		worst := 0.0
		for step, row := range coarse {
			for i := range row {
				if !cmplx.IsNaN(row[i]) { // the field does not tell the double occupancy
					worst = max(worst, linalg.Distance(row[i:i+1], fine[2*step][i:i+1]))
				}
			}
		}
		Below(t, "the change with half the step", worst, tolerance)
	})
}

func TestResumeAcrossJumpsIsBitIdentical(t *testing.T) {
	eachWithJumps(t, func(t *testing.T, _ string, assignments []string) {
		// The run first ends just after a jump, and is then extended.
		dir, first := filepath.Join(t.TempDir(), "run"), 0
		expect(t, output.Done)(newJob(t, Options{Threads: 1}, append(assignments, "time.t_max=0.24")...).Run(t.Context(), dir, false))
		for _, step := range []int{19, 20, 30, 31, 41, 50, 59} {
			ctx, o := stopAt(t, step, 1+step%2, &first)
			expect(t, output.Interrupted)(Resume(ctx, dir, []string{"time.t_max=1.2"}, o))
		}
		expect(t, output.Done)(Resume(t.Context(), dir, nil, Options{}))
		sameTables(t, dir, finished(t, assignments...))
	})
}

// A third of a step stays a third of a step when that is quartered.
func TestTheOrderHoldsAcrossAJump(t *testing.T) {
	for _, c := range []struct {
		method string
		order  float64
	}{
		{"method.order=4 method.corrector_tolerance=1e-13", 4}, {"method.order=6 method.corrector_tolerance=1e-13 method.self_energy=t-matrix", 6},
		{"method.order=5 method.self_energy=hartree-fock", 5}, {"method.name=gkba method.switching_time=0 checks.tolerance=1", 6},
	} {
		last := func(dt float64) []complex128 {
			keys := "model.V=0 method.basis_tolerance=1e-12 drive.1.value=4*step(t-0.32-0.04/3) drive.3.term=U drive.3.value=step(t-0.64) time.t_max=0.96 checks.tolerance=1 " + c.method
			rows := audit(t, newJob(t, Options{Threads: 1}, append(strings.Fields(keys), fmt.Sprint("time.dt=", dt))...))
			return rows[len(rows)-1]
		}
		reference := last(0.005)
		order := math.Log2(linalg.Distance(last(0.04), reference)/linalg.Distance(last(0.01), reference)) / 2
		if !(order > c.order-0.4) {
			t.Errorf("%s: the order is %.2f, not %g", c.method, order, c.order)
		}
	}
}

// An undriven state is at rest, so a later kick gives the same motion later. The kick lies between two steps of one run, and the
// other has half the step.
func TestALaterKickGivesTheSameMotionLater(t *testing.T) {
	for _, name := range []string{"kbe-gw", "kbe-leads", "exact", "exact-pairing", "kbe-molecule-gw", "vxc-exact-pairing", "kbe-pairing-hartree-fock"} {
		still := slices.Concat(Variants()[name], []string{"drive.1.value=0", "drive.2.term=field", "drive.2.kick=0.3"})
		if name == "kbe-leads" {
			still = append(still, "drive.3.value=0")
		}
		first := audit(t, newJob(t, Options{Threads: 1}, append(still, "time.dt=0.01", "time.t_max=0.3")...))
		late := audit(t, newJob(t, Options{Threads: 1}, append(still, "drive.2.at=0.31")...))
		Below(t, name+": the difference", linalg.Distance(late[30][:3], first[29][:3]), 1e-8)
		if linalg.Distance(late[30][:3], late[0][:3]) < 1e-3 {
			t.Errorf("%s: the kick moves nothing", name)
		}
	}
}

func TestARowOnAJumpHasTheLimitFromAbove(t *testing.T) {
	var rows [][][]complex128
	for _, formula := range []string{"t>0.3?1:0", "t>=0.3?1:0", "step(t-0.1-0.2)", "(1+sign(t-0.3))/2"} {
		rows = append(rows, audit(t, newJob(t, Options{Threads: 1}, "method.self_energy=hartree-fock", "drive.2.value=0", "drive.1.value="+formula)))
		own := rows[len(rows)-1]
		Below(t, formula+": the difference", Distance(own, rows[0], 1), 1e-12)
		Near(t, formula+": the work", 3*imag(own[15][0]), real(own[0][1]), 1e-9) // the density of the site, times the jump
		Near(t, formula+": the work before", imag(own[14][0]), 0, 1e-12)
	}
}

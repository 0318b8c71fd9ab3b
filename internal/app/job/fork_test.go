package job

import (
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/internal/analysis/response"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func TestABranchIsTheRunThatHadItsKickFromTheStart(t *testing.T) {
	eachMethod(t, func(t *testing.T, name string, assignments []string) {
		if name == "vxc-table" || !InSample(name, 12) {
			t.Skip("a table has no field for another drive, and the others need the tag integration")
		}
		j := newJob(t, Options{Threads: 1}, append(assignments, "time.t_max=1")...)
		kicked := func(step int) *model.Model {
			spec, kick := j.File.Spec, model.Drive{Term: model.Field, Kick: 0.05, At: j.File.Grid.Time(step)}
			spec.Drives = append([]model.Drive{kick}, spec.Drives...)
			return Must(model.New(spec))
		}
		end := func(run response.Runner, step int) (rows []complex128) {
			check(t, run(t.Context(), kicked(step), step+10, func(s *propagate.Slice) {
				if s.Step >= step {
					rows = append(append(rows, s.Density.Data...), complex(s.Energy(), s.Work))
				}
			}))
			return rows
		}
		tree, seen := &tree{Job: j, dt: j.File.Grid.Dt}, []int(nil)
		check(t, tree.fork(t.Context(), kicked(5000), []int{30, 41}, func(*propagate.Slice) {}, func(step int, run response.Runner, branches bool) error {
			if branches {
				seen = append(seen, step)
			}
			Below(t, "the difference", linalg.Distance(end(run, step), end(tree.runner(nil), step)), 1e-13)
			return nil
		}))
		if !slices.Equal(seen, []int{30, 41}) {
			t.Errorf("the branches are at %v", seen)
		}
	})
}

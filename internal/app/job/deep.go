package job

import (
	"context"
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/validation/deep"
)

// Deep repeats the job's first steps, up to the time end or as many as fit in memory at half
// the step, under the checks of package deep. It writes nothing.
func (j *Job) Deep(ctx context.Context, end float64) (*deep.Report, error) {
	f := j.File
	if j.plan != nil {
		return nil, textfile.Errorf("--deep", "applies to driven lattice models, not to a [system]")
	}
	build := func(spec model.Spec, grid contour.Grid) (method.Stepper, error) {
		m, err := model.New(spec)
		if err != nil {
			return nil, err
		}
		return j.Method.New(m, f.Initial, grid, method.Settings{Threads: j.options.Threads, Converged: true})
	}
	wanted := max(deep.MinSteps, int(min(math.Round(end/f.Grid.Dt), float64(f.Grid.Steps))))
	grid := contour.Grid{Dt: f.Grid.Dt, Steps: wanted}
	for ; grid.Steps > 2*deep.MinSteps; grid.Steps = grid.Steps * 9 / 10 {
		fine, err := build(f.Spec, contour.Grid{Dt: grid.Dt / 2, Steps: 2 * grid.Steps})
		if err != nil {
			return nil, err
		}
		if fine.Cost().Memory < 0.8*machine.Memory() {
			break
		}
	}
	if grid.Steps < wanted {
		j.warn(fmt.Sprintf("a run with dt/2 fits in memory only up to t = %.10g, so the deep checks end there", grid.Time(grid.Steps)))
	}
	report, err := deep.Check(ctx, deep.Subject{Spec: f.Spec, Grid: grid, Tolerance: f.Tolerance, New: func(spec model.Spec, grid contour.Grid) (deep.Stepper, error) {
		return build(spec, grid)
	}})
	return report, f.Locate(err)
}

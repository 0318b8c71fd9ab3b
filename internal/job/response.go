package job

import (
	"context"
	"math"
	"strings"

	"github.com/keldysh-go/keldysh/internal/response"
	"github.com/keldysh-go/keldysh/internal/textfile"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Respond runs the job under weak kicks. It writes nothing.
func (j *Job) Respond(ctx context.Context, o response.Options) (*response.Response, error) {
	if j.plan != nil {
		return nil, textfile.Errorf("response", "applies to a [model], not to a [system]")
	}
	if err := j.Vet(); err != nil {
		return nil, err
	}
	f, done := j.File, 0
	r, err := response.Compute(ctx, response.Subject{
		Method: j.Method.Label, Spec: f.Spec, Model: f.Model, Grid: f.Grid, DensitiesOnly: strings.HasPrefix(j.Method.Label, "kohn-sham"),
		Run: func(ctx context.Context, m *model.Model, observe func(*propagate.Slice)) error {
			_, err := j.repeat(ctx, m, f.Grid, nil, func(s *propagate.Slice) {
				if s.Step == 0 && done == 0 {
					j.summarise(s.Equilibrium()) // for its warnings
				}
				if observe(s); j.options.Progress != nil {
					share := math.Pow(float64(s.Step)/float64(f.Grid.Steps), j.cost.Power)
					j.options.Progress(done*f.Grid.Steps+s.Step, response.Runs*f.Grid.Steps, (float64(done)+share)/response.Runs)
				}
			})
			done++
			return err
		},
	}, o)
	return r, f.Locate(err)
}

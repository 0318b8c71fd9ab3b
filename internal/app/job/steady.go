package job

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/transport"
	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/limits"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/kadanoffbaym/steady"
	"github.com/keldysh-go/keldysh/model"
)

// Steady is a file from runfile.LoadSteady that is ready to be solved.
type Steady struct {
	file   *runfile.File
	method method.Method
	Notes  []string // on the input
}

// NewSteady refuses a method that has no steady state, and drives that do not settle.
func NewSteady(f *runfile.File) (*Steady, error) {
	m, err := method.Read(f)
	if err != nil {
		return nil, err
	}
	if m.Steady == nil {
		return nil, f.Locate(&model.Error{Key: "method.name", Reason: fmt.Sprintf("the method (%s) has no steady state of its own; kbe and dmft have", m.Label())})
	}
	s := &Steady{file: f, method: m, Notes: f.Notes()}
	err = s.checkSettled()
	if err != nil && f.End < runfile.Eventually && len(f.Attachments) == 0 { // a formula goes on beyond the run
		f.End = runfile.Eventually
		if s.checkSettled() == nil {
			return s, nil
		}
	}
	return s, f.Locate(err)
}

// checkSettled compares the drives at the end with those a little before, at times that no period fits.
func (s *Steady) checkSettled() error {
	const settled = 1e-6 // of the model's energies
	m, end := s.file.Model, s.file.End
	scale, shares := energies.Scale(m, nil), []float64{1e-4, 1e-3 * math.Phi, 1e-2 * math.Sqrt2}
	for i, d := range s.file.Spec.Drives {
		number, _, _ := strings.Cut(m.DriveNames()[i], "_")
		changes := func(share float64) bool {
			last := d.Value(end)
			return !(math.Abs(last-d.Value(end*(1-share))) <= settled*max(m.Hbar()*scale, math.Abs(last)))
		}
		switch {
		case d.Value == nil:
		case slices.ContainsFunc(shares, changes):
			return &model.Error{Key: "drive." + number + ".value", Reason: fmt.Sprintf(
				"this drive still changes at t = %.6g, so it has no final value; make it constant, or raise time.t_max beyond its end", end)}
		case d.Term == model.Field && (m.Momenta() > 0 || m.Bethe() || m.Periodic(d.Direction())) && math.Abs(d.Value(end)) > settled*m.Hbar()*scale:
			return &model.Error{Key: "drive." + number + ".value", Reason: "a lasting field along a periodic axis turns the hops for ever, so G does not depend on t - t' alone; `keldysh run` reaches that state"}
		}
	}
	return nil
}

// Solve takes a share of the memory, such as that of one among several at a time.
func (s *Steady) Solve(ctx context.Context, threads int, share, tolerance float64) (*transport.Result, error) {
	f := s.file
	state, err := s.method.Steady(ctx, steady.Options{Time: f.End, Tolerance: tolerance, Memory: share * min(4e9, machine.Repeatable().Bytes/2), Threads: threads})
	if err != nil {
		return nil, f.Locate(err)
	}
	r := transport.New(f.Model, state, s.method.Label(), f.Units.Names())
	r.Warnings = append(r.Warnings, decayOfSeed(f.Initial, &state.State)...)
	bounds := limits.Run{Method: limits.Method{Range: s.method.Range, Name: s.method.Name}, Model: f.Model, Initial: f.Initial}
	bounds.MeasureAt([]float64{f.End})
	if advice := bounds.CouplingAdvice(); advice != "" {
		r.Warnings = append(r.Warnings, advice)
	}
	return r, nil
}

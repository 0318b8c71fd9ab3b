package response

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// experiment makes the runs.
type experiment struct {
	Subject
	kicks    []kick // one for each direction
	steps    []int  // of the probes
	duration int    // the steps that follow each

	field *zone.Field // of the initial state of a crystal
	mu    float64

	done, planned int    // steps
	crowded       string // the warning about the first probe that lies too close to the start or to a jump
}

// place sets the steps of the probes, which all have as long as the last.
func (e *experiment) place(times []float64) (notes []string, _ error) {
	grid := e.Grid
	for _, t := range times {
		step := math.Round(t / grid.Dt)
		if !(step >= 0 && step <= float64(grid.Steps-spectral.MinSteps*e.Stride)) {
			return nil, textfile.Errorf("--probe-time", "%g is not between 0 and %.10g: the response is followed from the last probe to time.t_max, and needs %d steps",
				t, grid.Time(grid.Steps-spectral.MinSteps*e.Stride), spectral.MinSteps)
		}
		if math.Abs(step-t/grid.Dt) > 1e-6 && notes == nil {
			notes = append(notes, fmt.Sprintf("each probe is moved to the nearest step, such as %g to t = %.10g", t, step*grid.Dt))
		}
		e.steps = append(e.steps, int(step))
	}
	slices.Sort(e.steps)
	e.steps = slices.Compact(e.steps)
	if e.steps == nil {
		e.steps = []int{0}
	}
	e.duration = grid.Steps - slices.Max(e.steps)
	return notes, nil
}

// trace is what a kick changes.
type trace struct {
	signals [][]float64 // odd in λ, and divided by it
	energy  float64     // just after the kick; even in λ
}

// probe is a kick at a step, on top of some drives.
type probe struct {
	kick   kick
	step   int
	drives []model.Drive // of which the one at place is to be the kick
	place  int
	run    Runner
}

// measureAll returns the responses at each step in each direction, and then any without the pump.
func (e *experiment) measureAll(ctx context.Context, unpumped bool) (probes [][]*Response, plain *Response, _ error) {
	others := e.kicks[0].others
	e.planned = (2*len(e.kicks)*len(e.steps)+2)*(e.duration+1) + 2*(len(e.kicks)*len(e.steps)-1)
	if unpumped {
		e.planned += 2 * (e.duration + 1)
	}
	// The trunk has the kicks too, but beyond its end, so that it has the symmetry and the layout of its branches.
	var waiting []model.Drive
	for _, k := range e.kicks {
		k.drive.At = e.Grid.Time(2*e.Grid.Steps + 1000)
		waiting = append(waiting, k.drive)
	}
	trunk, err := e.model(slices.Concat(waiting, others))
	if err != nil {
		return nil, nil, err
	}
	err = e.Fork(ctx, trunk, e.steps, e.seeStart, func(step int, run Runner, branches bool) error {
		var responses []*Response
		for i, k := range e.kicks {
			p := probe{kick: k, step: step, drives: slices.Concat(waiting[:1], others), run: run}
			if branches {
				p.drives, p.place = slices.Concat(waiting, others), i
			}
			if advanced, idle := e.advance(others, step); idle {
				p.step, p.drives, p.place = 0, slices.Concat(waiting[:1], advanced), 0
			}
			r, err := e.measure(ctx, p, probes == nil && i == 0)
			if err != nil {
				return err
			}
			r.ProbeTime = e.Grid.Time(step)
			responses = append(responses, r)
		}
		probes = append(probes, responses)
		return nil
	})
	if err != nil || !unpumped {
		return probes, nil, err
	}
	weak, err := e.pair(ctx, probe{kick: e.kicks[0], drives: waiting[:1], run: e.Run}, e.kicks[0].drive.Kick, e.duration)
	return probes, &Response{kick: e.kicks[0], Signals: weak.signals[:1]}, err
}

// advance is for a probe in the first steps, which leaves a stepper too few before it for its order. If nothing has happened
// by then, the probe can stand at t = 0, with the drives that much earlier.
func (e *experiment) advance(drives []model.Drive, step int) (advanced []model.Drive, idle bool) {
	const faint = 1e-3 // of a drive's peak
	if step == 0 || step > propagate.LeadIn || e.Initial.Product() || slices.ContainsFunc(e.Model.Leads(), func(l model.Lead) bool { return l.Beta != 0 || l.Mu != nil }) {
		return nil, false
	}
	time := e.Grid.Time(step)
	for _, d := range drives {
		value, breaks, early, peak := d.Value, d.Breaks, 0.0, 0.0
		for n := 0; n <= e.Grid.Steps && value != nil; n++ {
			peak = max(peak, math.Abs(value(e.Grid.Time(n))))
			if n <= step {
				early = peak
			}
		}
		if early > faint*min(1, peak) || value == nil && d.At <= time {
			return nil, false
		}
		if value == nil {
			d.At -= time
		} else {
			d.Value = func(t float64) float64 { return value(t + time) }
		}
		if breaks != nil {
			d.Breaks = func(from, to float64) []model.Break {
				found := slices.Clone(breaks(from+time, to+time))
				for i := range found {
					found[i].Time -= time
				}
				return found
			}
		}
		advanced = append(advanced, d)
	}
	return advanced, true
}

func (e *experiment) model(drives []model.Drive) (*model.Model, error) {
	spec := e.Spec
	spec.Drives = drives
	m, err := model.New(spec)
	if err != nil {
		return nil, errors.Join(textfile.Errorf("--kick", "%g cannot be used", e.kicks[0].drive.Kick), err)
	}
	return m, nil
}

// seeStart keeps the bands of the initial state.
func (e *experiment) seeStart(s *propagate.Slice) {
	if s.Step > 0 || e.field != nil || e.Model.Momenta() < 2 {
		return
	}
	e.field, e.mu = zone.NewField(meanfield.SystemOf(e.Model, e.Initial)), s.Equilibrium().Mu
	e.field.SetFrame(e.mu)
	e.field.Set(e.field.Potentials(s.Momentum))
}

// measure runs the kicks ±λ and ±2λ. Opposite kicks cancel the run without a probe, and the even orders in λ. The stronger
// ones give the energy that the f-sum rule needs, and go on only if the linearity is to be checked.
func (e *experiment) measure(ctx context.Context, p probe, whole bool) (*Response, error) {
	k, size, n := p.kick, p.kick.drive.Kick, e.Model.Sites()
	weak, err := e.pair(ctx, p, size, e.duration)
	if err != nil {
		return nil, err
	}
	r := &Response{kick: k, Signals: weak.signals[:1+n], across: weak.signals[1+n:]}
	if whole && !(k.phase*size*floats.Norm(r.Signals[0], math.Inf(1)) > noise) {
		return nil, textfile.Errorf("", "a kick of %g by %v changes nothing above rounding; try a larger --kick, or other --sites or another --direction", size, k)
	}
	steps := 0
	if whole {
		steps = e.duration
	}
	strong, err := e.pair(ctx, p, 2*size, steps)
	if err != nil {
		return nil, err
	}
	if whole {
		r.checkLinearity(strong)
	}
	// <H> after the kick is E + λ² <[B, [H, B]]> / 2 and odd orders, with any terms of the interaction.
	strength := k.phase * size
	r.commutator = e.Model.Hbar() * (strong.energy - weak.energy) / (1.5 * strength * strength)
	return r, nil
}

// pair runs the kicks ±size for some steps. The signals are those of B, of each density, and along the other axes.
func (e *experiment) pair(ctx context.Context, p probe, size float64, steps int) (trace, error) {
	k, n := p.kick, e.Model.Sites()
	gauges := []func(*propagate.Slice) float64{k.gauge()}
	for i := range n {
		gauges = append(gauges, func(s *propagate.Slice) float64 { return real(s.Density.At(i, i)) })
	}
	for _, other := range k.across {
		gauges = append(gauges, other.gauge())
	}
	t := trace{signals: make([][]float64, len(gauges))}
	for c := range t.signals {
		t.signals[c] = make([]float64, steps+1)
	}
	for _, lambda := range []float64{size, -size} {
		drives := slices.Clone(p.drives)
		drives[p.place] = k.drive
		drives[p.place].Kick, drives[p.place].At = lambda, e.Grid.Time(p.step)
		m, err := e.model(drives)
		if err != nil {
			return t, err
		}
		if e.crowded == "" && p.step > 0 && lambda == size {
			e.crowded = crowding(m, e.Grid, p.step)
		}
		err = p.run(ctx, m, p.step+steps, func(s *propagate.Slice) {
			e.seeStart(s)
			if s.Step < p.step {
				return
			}
			for c, gauge := range gauges {
				t.signals[c][s.Step-p.step] += gauge(s) / (2 * lambda * k.phase)
			}
			if s.Step == p.step {
				t.energy += s.OneBodyEnergy / 2 // a kick keeps the number, and so μN
				if m.KickTimes() != nil {       // otherwise B commutes with the interaction
					t.energy += s.InteractionEnergy / 2
				}
			}
			e.done++
			e.Progress(e.done, e.planned)
		})
		if err != nil {
			return t, err
		}
	}
	return t, nil
}

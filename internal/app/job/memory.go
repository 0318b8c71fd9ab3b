package job

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// programBytes is the runtime and the buffers.
const programBytes = 21e6

// memory is the peak, in bytes.
func (j *Job) memory() float64 {
	n, c := float64(j.File.Model.Sites()), j.cost
	window := 16 * n * n * float64(4+2*j.File.Model.Momenta()) * (propagate.LeadIn + 1)
	rows := min(3*maxPending, 30*j.values())
	compressing := 2 * c.State
	if c.Records > 0 { // several at a time, of which the last are twice the mean; the state then goes in small parts
		compressing = 4 * c.Records / float64(max(j.File.Grid.Steps, propagate.LeadIn)) * float64(min(32, 4*j.options.Threads))
	}
	outgrown := max(0, j.past.historyBytes-c.Records)
	return programBytes + c.Memory + outgrown + compressing + window + rows + j.phaseBytes()
}

// phaseBytes is for the tables of exp(-ik·R), one for each lattice vector, of the stepper and the observers.
func (j *Job) phaseBytes() float64 {
	const tables = 3
	vectors := map[[3]int]bool{}
	for _, b := range j.File.Model.Bonds() {
		vectors[b.Cell] = true
	}
	return tables * 16 * float64(len(vectors)) * float64(j.File.Model.Momenta())
}

// past is what the folder of a job tells of the work done so far.
type past struct {
	stored       bool
	steps        int
	historyBytes float64 // of one process; a compressed history may have outgrown its estimate
}

// recall makes the job one that lies in a folder, so that its physics can no longer change.
func (j *Job) recall(dir string) {
	j.past.stored = true
	s, err := output.ReadSummary(dir)
	if err != nil { // the estimate stands
		return
	}
	j.past.steps = s.Steps
	if s.History != nil && s.History.Storage == "compressed" {
		j.past.historyBytes = s.History.Bytes * float64(max(1, s.Ranks)) / float64(max(1, j.ranks))
	}
}

// available is the memory that the job can take.
func (j *Job) available() machine.Limit {
	if j.ranks > 0 && j.options.RankMemory != nil {
		return machine.Available().Tighter(*j.options.RankMemory)
	}
	return machine.Available()
}

// fits refuses a job that needs more memory than there is.
func (j *Job) fits() error {
	if j.Memory() > j.available().Bytes {
		debug.FreeOSMemory() // of a run before
	}
	return j.fitsIn(j.available())
}

// fitsRepeatedly is fits for a job that is run several times in one process.
func (j *Job) fitsRepeatedly() error { return j.fitsIn(machine.Repeatable()) }

func (j *Job) fitsIn(have machine.Limit) error {
	need := j.Memory()
	if need <= have.Bytes {
		return nil
	}
	subject, key, advice := "these parameters", "system.name", "take fewer steps or points"
	if j.plan == nil {
		subject = j.size()
		key, advice = j.remedy(have.Bytes)
	}
	if have.Bytes < 2*programBytes {
		advice = "that is too little for nearly any run, so give the program more"
	}
	return j.File.Locate(&model.Error{Key: key, Reason: fmt.Sprintf("%s need %s of memory, but %v; %s", subject, machine.Bytes(need), have, advice)})
}

// size is such as "400 steps on 4 sites and 64 k points".
func (j *Job) size() string {
	m, noun := j.File.Model, "site"
	if j.File.Spec.Molecule != nil || j.File.Spec.Hops != nil {
		noun = "orbital"
	}
	if m.Sites() > 1 {
		noun += "s"
	}
	text := fmt.Sprintf("%d steps on %d %s", j.File.Grid.Steps, m.Sites(), noun)
	if j.File.Grid.Steps == 0 {
		text = fmt.Sprintf("the equations of %d %s", m.Sites(), noun)
	}
	if m.Momenta() > 1 {
		text += fmt.Sprintf(" and %d k points", m.Momenta())
	}
	return text
}

// remedy returns the key that makes the job too large for so many bytes, and a change that helps.
func (j *Job) remedy(bytes float64) (key, advice string) {
	f, sampling := j.File, j.Method.Output.Sampling
	fewest := min(f.Grid.Steps, max(j.past.steps, 2*propagate.LeadIn))
	shorterFits := j.memoryOf(fewest, sampling) <= bytes
	switch {
	case !j.past.stored && sampling.Any() && j.memoryOf(f.Grid.Steps, propagate.Sampling{EqualTime: true}) <= bytes:
		key = "output.t_prime"
		if sampling.TauPoints > len(sampling.From) {
			key = "output.tau_points"
		}
		return key, "the size is in [output], so take fewer t_prime or tau_points, or leave out hole"
	case shorterFits:
		advice = fmt.Sprintf("shorten the run to t_max = %.10g", f.Grid.Time(j.mostSteps(fewest, bytes)))
		if !j.past.stored {
			advice += ", raise dt, or take " + j.smallerModel()
		}
		return "time.t_max", advice
	case j.past.stored:
		return "time.t_max", "the run in this folder takes a machine, or a batch job, with more memory"
	}
	switch {
	case f.Model.Momenta() > 1:
		key = "model.k_points"
	case f.Spec.Molecule != nil || f.Spec.Hops != nil:
		key = "model.file"
	case f.Spec.H != nil:
		key = "model.h"
	default:
		key = "model.sites"
	}
	if f.Grid.Steps == 0 {
		return key, "take " + j.smallerModel()
	}
	return key, "a shorter run would not fit either, so take " + j.smallerModel()
}

func (j *Job) smallerModel() string {
	m := j.File.Model
	switch {
	case m.Momenta() > 1 && m.Sites() > 1:
		return "fewer k points or a smaller cell"
	case m.Momenta() > 1:
		return "fewer k points"
	case m.Molecule() != nil:
		return "fewer orbitals"
	case m.Sites() > 1:
		return "fewer sites"
	}
	return "a machine with more memory"
}

// searchTime bounds the search for the longest run that fits, so that a refusal comes at once.
const searchTime = 200 * time.Millisecond

// mostSteps raises a number of steps that fits in so many bytes to nearly the most that do. It leaves a
// little over, since the memory that is available varies.
func (j *Job) mostSteps(fitting int, bytes float64) int {
	begun := time.Now()
	for tooMany := j.File.Grid.Steps; tooMany > fitting+1+fitting/50 && time.Since(begun) < searchTime; {
		middle := max(fitting+1, int(math.Sqrt(float64(fitting)*float64(tooMany))))
		if j.memoryOf(middle, j.Method.Output.Sampling) <= 0.95*bytes {
			fitting = middle
		} else {
			tooMany = middle
		}
	}
	return fitting
}

// memoryOf is the peak of the job with another length and sampling, or +Inf if there is no such job.
func (j *Job) memoryOf(steps int, sampling propagate.Sampling) float64 {
	other, file := *j, *j.File
	other.File, file.Grid = &file, contour.Grid{Dt: file.Grid.Dt, Steps: steps}
	sampling.From = slices.DeleteFunc(slices.Clone(sampling.From), func(step int) bool { return step > steps })
	other.Method.Output.Sampling = sampling
	stepper, err := j.Method.New(file.Model, file.Initial, file.Grid, other.settings())
	if err != nil {
		return math.Inf(1)
	}
	other.cost = stepper.Cost()
	return other.memory()
}

// gauge watches the memory of a compressed history, whose ranks were only guessed.
type gauge struct {
	last      time.Time
	available func() machine.Limit // nil is that of the machine
}

const (
	gaugeInterval = 100 * time.Millisecond
	// A run stops when less is left than this share of its history, and reserveBytes: one step may double
	// the factors of the largest blocks, and the checkpoint needs room too.
	reserveShare = 0.25
	reserveBytes = 16e6
)

// outOfMemory reports, with a warning, that a compressed history has left little more than a checkpoint takes.
func (x *execution) outOfMemory(step int) bool {
	g := &x.gauge
	historian, keepsHistory := x.stepper.(propagate.Historian)
	if !keepsHistory || time.Since(g.last) < gaugeInterval {
		return false
	}
	g.last = time.Now()
	h := historian.History()
	if h.Storage != "compressed" {
		return false
	}
	available, reserve := machine.Available, reserveBytes+reserveShare*h.Bytes
	if g.available != nil {
		available = g.available
	}
	if available().Bytes < reserve {
		debug.FreeOSMemory()
	}
	left := available()
	if left.Bytes >= reserve {
		return false
	}
	x.keep(fmt.Sprintf("stopping at t = %.10g, since memory is running out: the compressed history has grown to %s, with ranks up to %d, and only %v; "+
		"resume with more memory, or run anew with a larger method.compression than %g",
		x.File.Grid.Time(step), machine.Bytes(h.Bytes), h.Rank, left, h.Tolerance))
	return true
}

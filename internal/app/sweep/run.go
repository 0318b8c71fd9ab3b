package sweep

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// Options say how to run the points. Those of the job hold for the sweep as a whole. The
// functions may be nil, and are called one at a time.
type Options struct {
	job.Options
	Jobs int               // the most points at a time; 0 is one per thread
	Say  func(line string) // of what is about to run, and of each point as it ends
}

// task is an unfinished point.
type task struct {
	*point
	memory float64
	steps  int
	notes  []string // on the input, which Plan has given

	step int
	done float64 // the share of the work
}

// unfinished returns the wanted points that have work left, and checks their folders.
func (s *Sweep) unfinished(ctx context.Context, threads int) (tasks []*task, err error) {
	for _, p := range s.Points {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		row := s.rowOf(p)
		if row.refusal != nil {
			return nil, row.refusal
		}
		if !p.wanted || row.finished() {
			continue
		}
		dir := s.path(p.name())
		if !exists(dir) {
			return nil, textfile.Errorf(dir, "is missing; give the run file and --vary again, with this point to make it anew, or without to drop it")
		}
		j, _, err := job.Reopen(output.Newest(dir), nil, job.Options{Threads: threads})
		if err != nil {
			return nil, err
		}
		tasks = append(tasks, &task{point: p, memory: j.Memory(), steps: j.File.Grid.Steps, notes: j.File.Notes()})
	}
	return tasks, nil
}

func largestMemory(tasks []*task) (bytes float64) {
	for _, t := range tasks {
		bytes = max(bytes, t.memory)
	}
	return bytes
}

// divide returns the threads of each worker. Points scale better than the threads of one point,
// so there are as many workers as the cores, the limit and the memory allow.
func divide(threads, limit int, tasks []*task, memory float64) []int {
	workers := int(max(1, min(float64(min(threads, limit, len(tasks))), memory/largestMemory(tasks))))
	shares := make([]int, workers)
	for i := range threads {
		shares[i%workers]++
	}
	return shares
}

// runner works through the tasks.
type runner struct {
	*Sweep
	Options
	stopping atomic.Bool // a point was interrupted, so there is no time for another

	mutex              sync.Mutex // of the callbacks, and of the following
	tasks, step, steps int
	done               float64
}

// Run carries out the wanted points that are unfinished, until ctx ends or the deadline is near,
// and collects the table. A point that fails does not stop the others: the table tells.
func (s *Sweep) Run(ctx context.Context, o Options) (*Table, error) {
	threads := cmp.Or(o.Threads, runtime.GOMAXPROCS(0))
	tasks, err := s.unfinished(ctx, threads)
	if err != nil {
		return nil, err
	}
	// Should the process be killed, the table is at least not that of an earlier input.
	if table, err := s.Collect(); err != nil || len(tasks) == 0 {
		return table, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if !o.Deadline.IsZero() { // a job heeds it only between steps, not in search of its initial state
		defer time.AfterFunc(time.Until(o.Deadline), cancel).Stop()
	}
	r, queue := &runner{Sweep: s, Options: o, tasks: len(tasks)}, make(chan *task, len(tasks))
	for _, t := range tasks {
		r.steps += t.steps
		queue <- t
	}
	close(queue)
	shares := divide(threads, cmp.Or(o.Jobs, threads), tasks, machine.Repeatable().Bytes)
	r.tell(r.Say, "%d of %d points to run, %d at a time", len(tasks), len(s.Points), len(shares))
	var workers sync.WaitGroup
	for _, share := range shares {
		workers.Go(func() {
			for t := range queue {
				if ctx.Err() == nil && !r.stopping.Load() && (o.Deadline.IsZero() || time.Now().Before(o.Deadline)) {
					r.run(ctx, t, share)
				}
			}
		})
	}
	workers.Wait()
	return s.Collect()
}

// worthFreeing is the memory above which a point returns it to the system when it ends. The next
// would be refused if it did not find enough.
const worthFreeing = 100e6

func (r *runner) run(ctx context.Context, t *task, threads int) {
	o := job.Options{Threads: threads, Deadline: r.Deadline, Warn: func(message string) {
		if !slices.Contains(t.notes, message) {
			r.tell(r.Warn, "%s (%s): %s", t.name(), r.label(t.point), message)
		}
	}}
	if r.Progress != nil {
		o.Progress = func(step, _ int, done float64) { r.advance(t, step, done) }
	}
	dir, err := r.folderOf(t.point)
	if err == nil {
		_, err = job.Resume(ctx, dir, nil, o)
	}
	t.err, t.row = err, nil
	status := r.rowOf(t.point).Status
	if status == output.Interrupted {
		r.stopping.Store(true)
	} else if r.Progress != nil {
		r.advance(t, t.steps, 1)
	}
	if t.memory > worthFreeing {
		debug.FreeOSMemory()
	}
	r.tell(r.Say, "%s (%s): %s", t.name(), r.label(t.point), status)
}

func (r *runner) tell(listener func(string), format string, args ...any) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if listener != nil {
		listener(fmt.Sprintf(format, args...))
	}
}

// advance reports the steps of all tasks together, and the mean share of their work.
func (r *runner) advance(t *task, step int, done float64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.step, r.done = r.step+step-t.step, r.done+done-t.done
	t.step, t.done = step, done
	r.Progress(r.step, r.steps, min(1, r.done/float64(r.tasks)))
}

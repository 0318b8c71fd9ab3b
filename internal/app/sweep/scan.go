package sweep

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"github.com/keldysh-go/keldysh/internal/app/followup"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Task carries out commands on the run file under some assignments, with so many threads. Any files go to a folder.
type Task func(ctx context.Context, label string, assignments []string, dir string, threads int) (*followup.Results, error)

// Scan gives each point to a task that needs no run, and writes the table. A point that fails does not stop the others.
func Scan(ctx context.Context, dir string, r Request, o Options, task Task) (*Table, error) {
	p := &planner{Sweep: &Sweep{Dir: dir}, Request: r}
	if exists(p.path(indexFile)) || output.HoldsRun(dir) {
		return nil, textfile.Errorf(dir, "holds runs; `keldysh analyse` gives those a command, and -o chooses another folder")
	}
	points, err := p.wantedPoints()
	if err != nil {
		return nil, err
	}
	for i, pt := range points {
		pt.Number = i + 1
		if _, err := runfile.LoadModel(r.File, slices.Concat(p.Set, p.assignments(pt))); err != nil {
			return nil, p.blame(pt, err)
		}
	}
	table := &Table{Keys: p.Keys, Rows: make([]*Row, len(points))}
	return table, output.Derive(dir, output.ScanOwner, []string{TableFile}, func(folder *output.Folder) error {
		inParallel(len(points), o, func(i, threads, _ int) {
			pt, results, err := points[i], &followup.Results{}, ctx.Err()
			if err == nil {
				results, err = task(ctx, p.label(pt), slices.Concat(p.Set, p.assignments(pt)), p.path(pt.name()), threads)
			}
			row := p.newRow(pt)
			row.Status, row.Err = output.Done, err
			if err != nil {
				row.Status, row.Problems = output.Failed, []string{err.Error()}
			}
			row.add(results)
			table.Rows[i] = row
		})
		text, err := table.csv()
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		return folder.Replace(TableFile, text)
	})
}

// inParallel shares the threads among as many workers as there may be, each of which takes one of so many tasks at a time.
func inParallel(tasks int, o Options, do func(task, threads, workers int)) {
	threads := cmp.Or(o.Threads, runtime.GOMAXPROCS(0))
	queue, count := make(chan int, tasks), min(cmp.Or(o.Jobs, threads), threads, tasks)
	for i := range tasks {
		queue <- i
	}
	close(queue)
	var workers sync.WaitGroup
	var mutex sync.Mutex
	done := 0
	for range count {
		workers.Go(func() {
			for i := range queue {
				do(i, threads/count, count)
				mutex.Lock()
				done++
				if o.Progress != nil {
					o.Progress(done, tasks, float64(done)/float64(tasks))
				}
				mutex.Unlock()
			}
		})
	}
	workers.Wait()
}

// Analyse calls do for the folder of each wanted point that has ended, and collects the table. An error of one is that of its row.
func (s *Sweep) Analyse(ctx context.Context, do func(label, dir string) error) (*Table, error) {
	for _, p := range s.Points {
		row := s.rowOf(p)
		if !p.wanted || row.Status != output.Done && row.Status != output.Violated || ctx.Err() != nil {
			continue
		}
		dir, err := s.folderOf(p)
		if err == nil {
			err = do(s.label(p), filepath.Clean(dir))
		}
		row.add(followup.Read(dir))
		if err != nil && ctx.Err() == nil {
			row.Err, row.Problems = err, append(row.Problems, err.Error())
		}
	}
	table, err := s.Collect()
	if err == nil && ctx.Err() != nil {
		err = errors.New("interrupted; the runs are kept, and the same command does the analyses that are left")
	}
	return table, err
}

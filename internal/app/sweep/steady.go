package sweep

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/transport"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
)

// SteadyStem names the table and the plots of a sweep of steady states.
const SteadyStem = "steady_sweep"

// Steady scans steady states, which take so little time that they have no folders of their own. It solves nothing until every point has
// proved to be good input. A point without a solution does not stop the others: the table tells.
func Steady(ctx context.Context, dir string, r Request, o Options) (*Table, error) {
	p := &planner{Sweep: &Sweep{Dir: dir}, Request: r, files: map[string][]byte{}, noted: map[string]bool{}}
	points, err := p.wantedPoints()
	if err != nil {
		return nil, err
	}
	jobs := make([]*job.Steady, len(points))
	for i, pt := range points {
		jobs[i], err = p.loadSteady(pt)
		if err != nil {
			return nil, p.blame(pt, err)
		}
	}
	table, files := &Table{Keys: p.Keys}, []string{SteadyStem + ".csv", SteadyStem + ".svg", SteadyStem + ".png"}
	return table, output.Derive(dir, output.SteadySweepOwner, files, func(folder *output.Folder) error {
		scan := &transport.Scan{Keys: p.Keys, Points: solveAll(ctx, jobs, points, o)}
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, axis := range r.Axes {
			scan.Values = append(scan.Values, axis.Values)
		}
		scan.Differentiate()
		for i, columns := 0, scan.Columns(); i < len(points); i++ {
			table.Rows = append(table.Rows, p.steadyRow(points[i], scan.Points[i], columns))
		}
		var text bytes.Buffer
		if err := csv.NewWriter(&text).WriteAll(table.records()); err != nil {
			return err
		}
		if panels := scan.Panels(); panels != nil {
			if _, err := chart.Save(folder.Replace, SteadyStem, panels...); err != nil {
				return err
			}
		}
		return folder.Replace(files[0], text.Bytes())
	})
}

func (p *planner) loadSteady(pt *point) (*job.Steady, error) {
	f, err := runfile.LoadSteady(p.read, p.File, slices.Concat(p.Set, p.assignments(pt)))
	if err != nil {
		return nil, err
	}
	j, err := job.NewSteady(f)
	if err != nil {
		return nil, err
	}
	for _, note := range j.Notes {
		note = p.asVaried(pt, note)
		if !p.noted[note] && p.Warn != nil {
			p.noted[note] = true
			p.Warn(note)
		}
	}
	return j, nil
}

// solveAll leaves its errors in the points.
func solveAll(ctx context.Context, jobs []*job.Steady, points []*point, o Options) []*transport.Result {
	threads := cmp.Or(o.Threads, runtime.GOMAXPROCS(0))
	results, queue, count := make([]*transport.Result, len(jobs)), make(chan int, len(jobs)), min(cmp.Or(o.Jobs, threads), threads, len(jobs))
	for i := range jobs {
		queue <- i
	}
	close(queue)
	var workers sync.WaitGroup
	var mutex sync.Mutex
	done := 0
	for range count {
		workers.Go(func() {
			for i := range queue {
				results[i], points[i].err = jobs[i].Solve(ctx, threads/count, 1/float64(count), 0)
				if results[i] != nil {
					results[i].Forget()
				}
				mutex.Lock()
				done++
				if o.Progress != nil {
					o.Progress(done, len(jobs), float64(done)/float64(len(jobs)))
				}
				mutex.Unlock()
			}
		})
	}
	workers.Wait()
	return results
}

func (p *planner) steadyRow(pt *point, r *transport.Result, columns []string) *Row {
	row := &Row{Values: map[string]string{}, Status: output.Failed, Results: map[string]float64{}, Wanted: true, Err: pt.err, Label: p.label(pt), columns: columns}
	for i, key := range p.Keys {
		row.Values[key] = pt.Values[i]
	}
	if r == nil {
		row.Problems = []string{pt.err.Error()}
		return row
	}
	row.Status, row.Results, row.WorstResidual, row.WorstCheck = output.Done, r.Values, new(max(r.Balance, -r.Balance)), "current_balance"
	for _, warning := range r.Warnings {
		if kind, _, _ := strings.Cut(warning, ":"); !p.noted[kind] && p.Warn != nil { // once is enough for the terminal
			p.noted[kind] = true
			p.Warn(row.Label + ": " + warning)
		}
	}
	row.Warnings = r.Warnings
	return row
}

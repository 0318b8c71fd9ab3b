package sweep

import (
	"context"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/transport"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
)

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
	table, files := &Table{Keys: p.Keys}, []string{output.SteadySweepStem + ".csv", output.SteadySweepStem + ".svg", output.SteadySweepStem + ".png"}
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
		text, err := table.csv()
		if err != nil {
			return err
		}
		if panels := scan.Panels(); panels != nil {
			if _, err := chart.Save(folder.Replace, output.SteadySweepStem, panels...); err != nil {
				return err
			}
		}
		return folder.Replace(files[0], text)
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
	results := make([]*transport.Result, len(jobs))
	inParallel(len(jobs), o, func(i, threads, workers int) {
		results[i], points[i].err = jobs[i].Solve(ctx, threads, 1/float64(workers), 0)
		if results[i] != nil {
			results[i].Forget()
		}
	})
	return results
}

func (p *planner) steadyRow(pt *point, r *transport.Result, columns []string) *Row {
	row := p.newRow(pt)
	row.Folder, row.Status, row.Label, row.columns = "", output.Failed, p.label(pt), columns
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

package converge

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/app/output"
)

// Mesh is about the coarsest k mesh that meets the tolerance, or else about the finest that was tried.
type Mesh struct {
	Converged bool          `json:"converged"`
	Reason    string        `json:"reason,omitempty"` // why not
	KPoints   []int         `json:"k_points"`
	Setting   string        `json:"setting"` // for --set
	Runs      []MeshAttempt `json:"runs"`
}

// MeshAttempt is one mesh, at the chosen step.
type MeshAttempt struct {
	KPoints []int    `json:"k_points"`
	Error   *float64 `json:"error"` // the largest difference from the finest mesh; nil for that itself
}

// Unless the user gives a budget, finer meshes may take this long, or so many times what the steps took.
const (
	meshBudget  = 20 * time.Second
	meshInSteps = 4
)

func meshSetting(mesh []int) string {
	return "model.k_points=" + strings.ReplaceAll(fmt.Sprint(mesh), " ", ",")
}

// refineMesh doubles the k points along each axis that has several, until that changes no observable by more than the tolerance.
func (s *search) refineMesh(ctx context.Context, r *Report, chosen *rung, budget float64) {
	meshes, rungs, m := [][]int{s.Mesh}, []*rung{chosen}, &Mesh{}
	for !m.Converged && m.Reason == "" {
		last, finer, growth := rungs[len(rungs)-1], slices.Clone(meshes[len(meshes)-1]), 1.0
		for axis, length := range finer {
			if length > 1 {
				finer[axis], growth = 2*length, 2*growth
			}
		}
		if seconds := last.seconds * math.Pow(growth, s.MeshPower); seconds > budget {
			m.Reason = fmt.Sprintf("the mesh %v would take about %.2g s more; --max-wall allows that", finer, seconds)
			break
		}
		next, err := s.attempt(ctx, chosen.level, append(slices.Clone(s.settings), meshSetting(finer)))
		switch {
		case err != nil:
			m.Reason = fmt.Sprintf("the run on the mesh %v failed: %v", finer, err)
		case next.Violation != "":
			m.Reason = fmt.Sprintf("the run on the mesh %v fails its audit: %s", finer, next.Violation)
		default:
			meshes, rungs, budget = append(meshes, finer), append(rungs, next), budget-next.seconds
			m.Converged = floats.Max(distance(last, next, s.from)) <= s.Tolerance
		}
	}
	finest := len(rungs) - 1
	for i, mesh := range meshes {
		m.Runs = append(m.Runs, MeshAttempt{KPoints: mesh})
		if i < finest {
			m.Runs[i].Error = new(floats.Max(distance(rungs[i], rungs[finest], s.from)))
		}
	}
	m.KPoints = meshes[finest]
	if m.Converged {
		m.KPoints = meshes[finest-1]
	} else {
		r.Warnings = append(r.Warnings, "no k mesh is known to meet the tolerance: "+m.Reason)
	}
	m.Setting, r.Mesh = meshSetting(m.KPoints), m
	for c, change := range distance(chosen, rungs[finest], s.from) {
		if o, known := r.Observables[chosen.Names[c]]; known && finest > 0 {
			o.MeshError = &change
			r.Observables[chosen.Names[c]] = o
		}
	}
}

func (m *Mesh) String() string {
	rows := []string{"", "k points\tlargest difference from the finest mesh"}
	for _, a := range m.Runs {
		rows = append(rows, fmt.Sprint(a.KPoints, "\t", describeError(a.Error)))
	}
	if m.Converged {
		return output.Columns(rows...) + fmt.Sprintf("the mesh %v meets the tolerance too; run with\n  --set '%s'\n", m.KPoints, m.Setting)
	}
	return output.Columns(rows...) + "no mesh is known to meet the tolerance\n"
}

func describeError(size *float64) string {
	if size == nil {
		return "-"
	}
	return fmt.Sprintf("%.1e", *size)
}

// Package bands gives the levels of a crystal's one-body Hamiltonian along a path of k points.
package bands

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Bands are those of the undriven h, without the interaction and any pairing field. If the spins are alike, each stands for both.
type Bands struct {
	Corners []Corner    `json:"corners"`
	Units   units.Names `json:"units,omitzero"`
	Folder  string      `json:"folder"`
	Files   []string    `json:"files"`

	model *model.Model
	rows  [][]float64 // the distance, k, and the levels
}

// hamiltonian is h(R) of each cell that it reaches.
type hamiltonian struct {
	*meanfield.System
	cells    [][3]int
	matrices [][]complex128
	eigen    *linalg.Eigen
}

func newHamiltonian(m *model.Model) *hamiltonian {
	freedom := m.Freedom()
	freedom.Pairs = false
	h, numbers := &hamiltonian{System: meanfield.NewSystem(m, basis.KindFor(freedom))}, map[[3]int]int{}
	h.Lift(h.H, 0, func(cell [3]int) []complex128 {
		if _, known := numbers[cell]; !known {
			numbers[cell], h.cells, h.matrices = len(h.cells), append(h.cells, cell), append(h.matrices, h.NewLocal())
		}
		return h.matrices[numbers[cell]]
	})
	h.eigen = linalg.NewEigen(h.N)
	return h
}

// levels takes the phase of k along each lattice vector.
func (h *hamiltonian) levels(phases []float64) (levels []float64) {
	sum := h.NewLocal()
	for i, cell := range h.cells {
		angle := 0.0
		for axis, phase := range phases {
			angle += phase * float64(cell[axis])
		}
		kernel.Axpy(sum, cmplx.Rect(h.Model.Hbar(), angle), h.matrices[i])
	}
	for block := range slices.Chunk(sum, h.N*h.N) {
		levels = append(levels, h.eigen.Values(block)...)
	}
	slices.Sort(levels)
	return levels
}

// Compute takes about so many points. An empty path is the usual one of the lattice.
func Compute(ctx context.Context, m *model.Model, path string, points int) (*Bands, error) {
	if m.Momenta() == 0 {
		return nil, &model.Error{Key: "model.k_points", Reason: "bands are those of a lattice with k points; `keldysh equilibrium` lists the levels of a finite system"}
	}
	corners, err := readPath(cmp.Or(path, usualPath(m)), len(m.KPoints()))
	if err != nil {
		return nil, err
	}
	b, h := &Bands{Corners: corners, model: m}, newHamiltonian(m)
	phases := func(c Corner) []float64 {
		return floats.ScaleTo(make([]float64, len(c.Fraction)), 2*math.Pi, c.Fraction)
	}
	for i := range corners {
		corners[i].Levels = h.levels(phases(corners[i]))
		if i > 0 {
			from, to := m.Momentum(phases(corners[i-1])), m.Momentum(phases(corners[i]))
			corners[i].Distance = corners[i-1].Distance + floats.Distance(from[:], to[:], 2)
		}
	}
	length := corners[len(corners)-1].Distance
	if length == 0 {
		return nil, textfile.Errorf("--path", "all its points are the same")
	}
	for i, to := range corners {
		from := corners[max(0, i-1)]
		steps := max(1, math.Round(float64(points)*(to.Distance-from.Distance)/length))
		for step := 1.0; step <= steps && ctx.Err() == nil; step++ {
			share, at := step/steps, phases(from)
			floats.Scale(1-share, at)
			floats.AddScaled(at, share, phases(to))
			k := m.Momentum(at)
			b.rows = append(b.rows, slices.Concat([]float64{(1-share)*from.Distance + share*to.Distance}, k[:m.Dimensions()], h.levels(at)))
		}
	}
	return b, ctx.Err()
}

// Write replaces the files in a folder, which it makes if need be.
func (b *Bands) Write(dir string) error {
	b.Folder, b.Files = dir, []string{output.BandsFile, output.BandsPlotFile}
	names := append([]string{"distance"}, output.MomentumNames(b.model)...)
	panel := chart.Panel{Title: "Bands of h, without the interaction", XLabel: "k", YLabel: "energy"}
	for band := range b.Corners[0].Levels {
		var curve chart.Curve
		for _, row := range b.rows {
			curve.X, curve.Y = append(curve.X, row[0]), append(curve.Y, row[len(names)])
		}
		names, panel.Curves = append(names, fmt.Sprint("band_", band+1)), append(panel.Curves, curve)
	}
	for _, c := range b.Corners {
		panel.Marks = append(panel.Marks, chart.Mark{X: c.Distance, Label: cmp.Or(map[string]string{"G": "Γ", "Gamma": "Γ"}[c.Name], c.Name)})
	}
	picture, err := chart.PNG(chart.InUnits(b.Units, panel)...)
	if err != nil {
		return err
	}
	return output.Derive(dir, output.BandsOwner, b.Files, func(folder *output.Folder) error {
		if err := folder.WriteTable(output.BandsFile, names, b.rows); err != nil {
			return err
		}
		return folder.Replace(output.BandsPlotFile, picture)
	})
}

func (b *Bands) String() string {
	rows := []string{"band"}
	for _, c := range b.Corners {
		rows[0] += "\t" + c.Name
	}
	for band := range b.Corners[0].Levels {
		row := fmt.Sprint(band + 1)
		for _, c := range b.Corners {
			row += fmt.Sprintf("\t% .6f", math.Round(c.Levels[band]*1e6)/1e6+0)
		}
		rows = append(rows, row)
	}
	return output.Columns(rows...) + b.Units.Line() + fmt.Sprintf("\nresults are in %s: %s\n", b.Folder, strings.Join(b.Files, ", "))
}

// Package bands gives the levels of a crystal's one-body Hamiltonian along a path of k points.
package bands

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/model"
)

// Bands are those of the undriven h, without the interaction and any pairing field. If the spins are alike, each stands for both.
type Bands struct {
	Corners []zone.Corner `json:"corners"`
	Units   units.Names   `json:"units,omitzero"`
	Folder  string        `json:"folder"`
	Files   []string      `json:"files"`

	path   *zone.Path
	levels [][]float64 // at each of its points
}

// Compute takes about so many points. An empty path is the usual one of the lattice.
func Compute(ctx context.Context, m *model.Model, through string, points int) (*Bands, error) {
	if m.Momenta() == 0 {
		return nil, &model.Error{Key: "model.k_points", Reason: "bands are those of a lattice with k points; `keldysh equilibrium` lists the levels of a finite system"}
	}
	path, err := zone.NewPath(m, through, false)
	if err != nil {
		return nil, err
	}
	freedom := m.Freedom()
	freedom.Pairs = false
	b, h := &Bands{Corners: path.Corners, path: path}, zone.NewField(meanfield.NewSystem(m, basis.KindFor(freedom)))
	for i, c := range b.Corners {
		b.Corners[i].Levels = h.Bands(c.K())
	}
	path.Spread(points)
	for i := 0; i < len(path.Points) && ctx.Err() == nil; i++ {
		b.levels = append(b.levels, h.Bands(path.Points[i].K))
	}
	return b, ctx.Err()
}

// Write replaces the files in a folder, which it makes if need be.
func (b *Bands) Write(dir string) error {
	b.Folder, b.Files = dir, []string{output.BandsFile, output.BandsPlotFile, "bands.svg"}
	panel := chart.Panel{Title: "Bands of h, without the interaction", XLabel: "momentum", YLabel: "energy", Curves: b.path.Curves(b.levels), Marks: b.path.Marks()}
	return output.Derive(dir, output.BandsOwner, b.Files, func(folder *output.Folder) error {
		names, rows := b.path.Table(b.levels)
		if err := cmp.Or(folder.WriteTable(output.BandsFile, names, rows), chart.Print(folder.WriteFile, "bands", chart.InUnits(b.Units, panel)...)); err != nil {
			return err
		}
		return folder.Commit()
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

// Package occupations follows the electrons of a crystal through its bands and its zone. The bands at a time are the levels of the
// Hartree-Fock field h + Σ_HF[ρ] then, so a field that only shifts the momenta excites nothing.
package occupations

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/zone"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// Snapshot is the occupations at one time, of both spins.
type Snapshot struct {
	Time  float64
	Shift zone.Phases // the vector potential
	N     []float64   // at each k point
	Bands [][]float64 // of each band, from the lowest, at each k point
}

// Occupations are those of a run.
type Occupations struct {
	Snapshots []Snapshot

	g       *green.Function
	full    float64  // the occupation of a band that is full
	surface [][3]int // a band, a k point inside the Fermi surface, and its neighbour outside
}

// The most times that are taken, and the most k points over all times.
const maxTimes, maxRows = 400, 400_000

// Compute takes evenly spaced times from 0.
func Compute(ctx context.Context, g *green.Function) (*Occupations, error) {
	if g.Model.Momenta() == 0 {
		return nil, textfile.Errorf("occupations", "needs k_points or the Bethe lattice; `keldysh plot --sites n` draws those of the sites")
	}
	system, potential := g.System(), zone.NewPotential(g.Model)
	o := &Occupations{g: g, full: system.Copies() * float64(system.Sectors)}
	field := make([]complex128, system.Size())
	err := g.Densities(ctx, sampledSteps(g.Grid.Steps, min(maxTimes, max(10, maxRows/system.Momenta))), func(step int, rho []complex128, mu float64) {
		system.SetFrame(mu)
		system.SetTime(g.Grid.Time(step))
		system.RestingField(field, rho)
		s := project(system, field, rho)
		s.Time, s.Shift = g.Grid.Time(step), potential.At(g.Grid.Time(step))
		o.Snapshots = append(o.Snapshots, s)
	})
	if err == nil && system.Kind != basis.Nambu {
		o.findSurface()
	}
	return o, err
}

// sampledSteps returns about so many evenly spaced steps from 0, and the last.
func sampledSteps(last, count int) (steps []int) {
	for step := 0; step < last; step += (last + count - 1) / count {
		steps = append(steps, step)
	}
	return append(steps, last)
}

// project gives levels that coincide the mean of their occupations, which no choice of their orbitals changes.
func project(system *meanfield.System, field, rho []complex128) Snapshot {
	n, eigen := system.N, linalg.NewEigen(system.N)
	s, product, own := Snapshot{N: make([]float64, system.Momenta), Bands: make([][]float64, n)}, make([]complex128, n*n), make([]float64, n)
	for band := range s.Bands {
		s.Bands[band] = make([]float64, system.Momenta)
	}
	for k := range system.Momenta {
		for site := range system.Sites {
			s.N[k] += system.OccupationAt(rho, k, site, basis.Up) + system.OccupationAt(rho, k, site, basis.Down)
		}
		for sector := range system.Sectors {
			levels, vectors := eigen.Decompose(system.Block(field, sector, k))
			linalg.Mul(n, product, system.Block(rho, sector, k), vectors)
			clear(own)
			for at, v := range product {
				own[at/n] += real(cmplx.Conj(vectors[at]) * v)
			}
			for first := 0; first < n; {
				end := first + 1
				for end < n && levels[end]-levels[first] < 1e-7*max(1, levels[n-1]-levels[0]) {
					end++
				}
				mean := floats.Sum(own[first:end]) / float64(end-first)
				for ; first < end; first++ {
					s.Bands[first][k] += system.Copies() * mean
				}
			}
		}
	}
	return s
}

// findSurface pairs each k point that is more than half full at first with any neighbour that is less so. It passes over a point that is just half full.
func (o *Occupations) findSurface() {
	mesh := zone.MeshOf(o.g.Model)
	for band, occupations := range o.Snapshots[0].Bands {
		excess := func(point int) float64 { return occupations[point]/o.full - 0.5 }
		for point := range occupations {
			for direction := 0; direction < 6 && excess(point) > 1e-6; direction++ {
				steps := mesh.Steps(point)
				steps[direction/2] += 1 - 2*(direction%2)
				if math.Abs(excess(mesh.Point(steps))) <= 1e-6 {
					steps[direction/2] += 1 - 2*(direction%2)
				}
				if excess(mesh.Point(steps)) < -1e-6 {
					o.surface = append(o.surface, [3]int{band, point, mesh.Point(steps)})
				}
			}
		}
	}
}

// Jump is the mean step of the occupation of one spin across the initial Fermi surface. It is NaN without one.
func (o *Occupations) Jump(s Snapshot) (sum float64) {
	for _, pair := range o.surface {
		sum += s.Bands[pair[0]][pair[1]] - s.Bands[pair[0]][pair[2]]
	}
	return sum / (o.full * float64(len(o.surface)))
}

// totals returns the times, and the electrons per cell in each band.
func (o *Occupations) totals() [][]float64 {
	columns := make([][]float64, 1+len(o.Snapshots[0].Bands))
	for _, s := range o.Snapshots {
		columns[0] = append(columns[0], s.Time)
		for band, values := range s.Bands {
			columns[1+band] = append(columns[1+band], floats.Sum(values)/float64(len(values)))
		}
	}
	return columns
}

// momentum is the gauge-invariant one of a k point, within the cell of the reciprocal lattice around 0.
func (o *Occupations) momentum(s Snapshot, point int) []float64 {
	phases := zone.MeshOf(o.g.Model).Phases(point)
	for axis := range phases {
		phases[axis] = math.Round((phases[axis]-s.Shift[axis])*1e12) / 1e12
		phases[axis] -= 2 * math.Pi * math.Ceil(phases[axis]/(2*math.Pi)-0.5-1e-9)
	}
	k := o.g.Model.Momentum(phases[:len(o.g.Model.KPoints())])
	return slices.Clone(k[:o.g.Model.Dimensions()])
}

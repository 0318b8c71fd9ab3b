// Package zone evaluates a crystal between the points of its k mesh: along a path, and in the momentum that a field shifts.
package zone

import (
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
)

// Phases are those of k along each lattice vector.
type Phases [3]float64

// Field is a mean field F(R) over the cells that it reaches, so that F_k = Σ exp(ik·R) F(R) at any k.
type Field struct {
	*meanfield.System
	Cells  [][3]int
	Values []complex128 // a local part for each cell

	numbers map[[3]int]int
	coupled int // the number of the first cells, which the interaction reaches
	eigen   *linalg.Eigen
}

// NewField starts with h of the system as it is.
func NewField(s *meanfield.System) *Field {
	f := &Field{System: s, numbers: map[[3]int]int{}, eigen: linalg.NewEigen(s.N)}
	f.add([3]int{})
	for _, couplings := range s.H.Interaction.V {
		for _, c := range couplings {
			f.add(c.Cell)
		}
	}
	f.coupled = len(f.Cells)
	for _, b := range s.Model.Bonds() {
		f.add(b.Cell)
	}
	f.Values = make([]complex128, len(f.Cells)*f.Local())
	f.Set(nil)
	return f
}

func (f *Field) add(cell [3]int) {
	for _, c := range [][3]int{cell, {-cell[0], -cell[1], -cell[2]}} {
		if _, known := f.numbers[c]; !known {
			f.numbers[c], f.Cells = len(f.Cells), append(f.Cells, c)
		}
	}
}

// Local is the length of a local part: a block for each sector.
func (f *Field) Local() int { return f.Sectors * f.N * f.N }

// Set makes the field h at the system's time, plus some Potentials, which may be nil.
func (f *Field) Set(potentials []complex128) {
	clear(f.Values[copy(f.Values, potentials):])
	f.Lift(f.H, f.Frame(), func(cell [3]int) []complex128 { return f.Values[f.numbers[cell]*f.Local():][:f.Local()] })
}

// Potentials returns Σ_HF(R) of a density matrix, with phonons at rest. Cells that the mesh cannot tell apart share their part.
func (f *Field) Potentials(rho []complex128) (potentials []complex128) {
	list := make([]complex128, f.Size())
	f.RestingField(list, rho)
	kernel.Axpy(list, -1, f.OneBody())
	for _, cell := range f.Cells[:f.coupled] {
		twins := 0.0
		for _, other := range f.Cells[:f.coupled] {
			if f.folded(other) == f.folded(cell) {
				twins++
			}
		}
		for at := range f.Local() {
			potentials = append(potentials, linalg.Scaled(1/twins, f.Between(list, at/(f.N*f.N), at%(f.N*f.N), cell)))
		}
	}
	return potentials
}

func (f *Field) folded(cell [3]int) [3]int {
	for axis, length := range f.Model.KPoints() {
		cell[axis] = Wrap(cell[axis], length)
	}
	return cell
}

// Wrap is an index modulo a length, from 0.
func Wrap(index, length int) int { return (index%length + length) % length }

// Factors appends exp(ik·R) of each cell.
func (f *Field) Factors(dst []complex128, k Phases) []complex128 {
	for _, cell := range f.Cells {
		dst = append(dst, cmplx.Rect(1, k[0]*float64(cell[0])+k[1]*float64(cell[1])+k[2]*float64(cell[2])))
	}
	return dst
}

// At returns the blocks of F_k.
func (f *Field) At(k Phases) []complex128 {
	blocks := make([]complex128, f.Local())
	kernel.MulAdd(blocks, f.Values, f.Factors(nil, k), f.Local(), 1, len(f.Cells), 1)
	return blocks
}

// Bands returns the energies at k, ascending. Those of a Nambu basis lie around μ.
func (f *Field) Bands(k Phases) (levels []float64) {
	for block := range slices.Chunk(f.At(k), f.N*f.N) {
		for _, level := range f.eigen.Values(block) {
			levels = append(levels, f.Model.Hbar()*(level+f.Frame()))
		}
	}
	slices.Sort(levels)
	return levels
}

// Slopes bounds how fast a level changes with the phase of k along each lattice vector.
func (f *Field) Slopes() (slopes [3]float64) {
	for axis := range slopes {
		rows := make([]float64, f.Sectors*f.N)
		for at, v := range f.Values {
			reach := f.Cells[at/f.Local()][axis]
			rows[at%f.Local()/f.N] += float64(max(reach, -reach)) * cmplx.Abs(v)
		}
		slopes[axis] = slices.Max(rows)
	}
	return slopes
}

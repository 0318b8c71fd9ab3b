package output

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/propagate"
)

// Sheets is the observer that writes a stepper's samples: the field, and what derives from it.
//
// An entry is a sample's branch with its k point, its spin and times, G and F; then, if there are two-time columns, the three
// matrices of quasiparticles.csv and the levels; then the hole.
type Sheets struct {
	Ledger
	system   *meanfield.System
	sampling propagate.Sampling
	every    int
	mask     float64

	field, density, quasiparticles, hole *csvFile
	reference                            []orbitals // of each block, from slice 0 on
	entry                                []complex128
}

// The files of the sheets.
const (
	fieldFile          = "field.csv"
	densityFile        = "temporal_density.csv"
	quasiparticlesFile = "quasiparticles.csv"
	holeFile           = "hole.csv"
)

const branches = int(contour.Imaginary) + 1

var sheetFiles = []string{fieldFile, densityFile, quasiparticlesFile, holeFile}

// SheetFiles names the files that a sampling gives.
func SheetFiles(sampling propagate.Sampling) (names []string) {
	if sampling.Any() {
		names = append(names, fieldFile)
	}
	if len(sampling.From) > 0 {
		names = append(names, densityFile, quasiparticlesFile)
	}
	if sampling.Hole {
		names = append(names, holeFile)
	}
	return names
}

// NewSheets writes every so many steps, and leaves out a quotient whose denominator is below mask.
func NewSheets(f *Folder, system *meanfield.System, sampling propagate.Sampling, every int, mask float64) (*Sheets, error) {
	s, n := &Sheets{system: system, sampling: sampling, every: every, mask: mask}, system.N
	labels := "t t_prime branch "
	if system.Polarised() {
		labels += "spin "
	}
	if system.Model.Momenta() > 0 {
		labels += "k "
	}
	var err error
	create := func(name, columns string) (file *csvFile) {
		if err == nil {
			file, err = s.create(f, name, strings.Fields(labels+columns))
		}
		return file
	}
	width := 2 + 2*n*n
	if len(sampling.From) > 0 {
		width += 3*n*n + n
	}
	if sampling.Hole {
		width += 2 * n * n * n
	}
	s.Ledger = newLedger(width, s.write, width)
	s.field = create(fieldFile, "i j G_re G_im F_re F_im Vxc_re Vxc_im")
	if len(sampling.From) > 0 {
		s.density = create(densityFile, "i density_re density_im")
		s.quasiparticles = create(quasiparticlesFile, "q j level psi_re psi_im Xi_re Xi_im G_re G_im")
	}
	if sampling.Hole {
		s.hole = create(holeFile, "i j k same_re same_im opposite_re opposite_im")
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// SheetValues is about the number of values that a run writes to its sheets.
func SheetValues(b *basis.Basis, grid contour.Grid, sampling propagate.Sampling, every int) float64 {
	n, columns := float64(b.N), 0.0
	for _, from := range sampling.From {
		columns += 2 * float64(1+(grid.Steps-from)/every)
	}
	samples := columns + float64(sampling.TauPoints)
	if sampling.EqualTime {
		samples += float64(1 + grid.Steps/every)
	}
	values := 8 * n * n * (samples + columns)
	if sampling.Hole {
		values += 6 * n * n * n * samples
	}
	return values * float64(b.Blocks())
}

// Observe implements propagate.Observer.
func (s *Sheets) Observe(slice *propagate.Slice) error {
	s.system.SetFrame(slice.Equilibrium().Mu)
	if slice.Step == 0 && s.quasiparticles != nil {
		s.reference = newOrbitals(s.system, &slice.State)
	}
	var fields []complex128
	s.stride = s.width * max(1, len(slice.Samples))
	for _, sample := range slice.Samples {
		if slice.Step%s.every != 0 && (sample.Branch == contour.EqualTime || sample.Time != sample.Prime) {
			continue
		}
		s.entry = append(s.entry[:0], complex(float64(int(sample.Branch)+branches*sample.Point), float64(sample.Spin)), complex(sample.Time, sample.Prime))
		s.entry = append(append(s.entry, sample.G.Data...), sample.F.Data...)
		if s.quasiparticles != nil {
			if fields == nil {
				s.system.SetTime(slice.Time)
				fields = hartreeField(s.system, &slice.State)
			}
			block := s.system.BlockOf(sample.Spin, sample.Point)
			s.entry = s.reference[block].appendQuasiparticles(s.entry, fields[block*len(sample.G.Data):], sample)
		}
		if err := s.add(append(append(s.entry, sample.Hole[0]...), sample.Hole[1]...)); err != nil {
			return err
		}
	}
	return nil
}

// quotient is NaN where it would show a pole, or noise.
func (s *Sheets) quotient(product, g complex128) (re, im float64) {
	if cmplx.Abs(g) <= s.mask {
		return math.NaN(), math.NaN()
	}
	return real(product / g), imag(product / g)
}

func (s *Sheets) write(entry []complex128) (err error) {
	n, branch := s.system.N, contour.Branch(int(real(entry[0]))%branches)
	hbar, time := s.system.Model.Hbar(), real(entry[1])
	if branch == contour.Imaginary { // τ is an inverse energy, as beta is
		time /= hbar
	}
	start := fmt.Appendf(nil, "%.15g,%.15g,%s", time, imag(entry[1]), branch)
	if s.system.Polarised() {
		start = append(append(start, ','), s.system.SpinLabel(max(0, -int(imag(entry[0]))))...)
	}
	if s.system.Model.Momenta() > 0 {
		start = fmt.Appendf(start, ",%d", int(real(entry[0]))/branches+1)
	}
	block := func(k int) []complex128 { return entry[2+k*n*n:] }
	twoTime, hole := branch == contour.Lesser || branch == contour.Greater, entry[max(0, len(entry)-2*n*n*n):]
	for row := 0; row < n*n && err == nil; row++ {
		i, j, at := float64(row/n+1), float64(row%n+1), row/n+row%n*n
		g, f := block(0)[at], linalg.Scaled(hbar, block(1)[at])
		re, im := s.quotient(f, g)
		err = s.field.addAfter(start, i, j, real(g), imag(g), real(f), imag(f), re, im)
		if twoTime && s.density != nil {
			if i == j {
				err = cmp.Or(err, s.density.addAfter(start, i, imag(g), -real(g)))
			}
			psi, inOrbitals := block(2)[at], block(4)[at]
			re, im = s.quotient(linalg.Scaled(hbar, block(3)[at]), psi)
			err = cmp.Or(err, s.quasiparticles.addAfter(start, i, j, hbar*real(block(5)[row/n]), real(psi), imag(psi), re, im, real(inOrbitals), imag(inOrbitals)))
		}
		for k := 0; k < n && s.hole != nil; k++ {
			re, im = s.quotient(hole[at+k*n*n], g)
			otherRe, otherIm := s.quotient(hole[at+(n+k)*n*n], g)
			err = cmp.Or(err, s.hole.addAfter(start, i, j, float64(k+1), re, im, otherRe, otherIm))
		}
	}
	return err
}

// State implements propagate.Storable. It keeps the orbitals, since another CPU might choose other
// ones within a degenerate level.
func (s *Sheets) State() []propagate.Array {
	arrays := s.Ledger.State()
	for _, o := range s.reference {
		arrays = append(arrays, propagate.Array{Data: o.levels}, propagate.Array{Data: o.vectors})
	}
	return arrays
}

// RestoreState implements propagate.Storable.
func (s *Sheets) RestoreState(arrays [][]complex128) error {
	if s.quasiparticles != nil {
		n := s.system.N
		if !packing.Shaped(arrays, append([]int{1}, slices.Repeat([]int{n, n * n}, s.system.Blocks())...)...) {
			return packing.ErrMismatch
		}
		for own := range slices.Chunk(arrays[1:], 2) {
			s.reference = append(s.reference, orbitals{levels: slices.Clone(own[0]), vectors: slices.Clone(own[1])})
		}
		arrays = arrays[:1]
	}
	return s.Ledger.RestoreState(arrays)
}

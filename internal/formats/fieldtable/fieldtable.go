// Package fieldtable reads an exchange-correlation field from a table, such as the field.csv of
// another run, and interpolates it.
package fieldtable

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/model"
)

// Table is a field along some lines. Elements that it does not list are zero.
type Table struct {
	Product   bool             // its values are F = Vxc G, not Vxc
	Densities []contour.Matrix // of each block at t = 0; nil if the table has no G there
	// BySite says that the spins of the run mix, but that the table has one value for all four elements between two sites.
	BySite bool
	Digest []byte // of its numbers

	basis           *basis.Basis
	bySpin, byPoint bool // it has those columns; without, a row holds for all
	stationary      bool // it has no t', and its t is t - t'
	lines           []*line
}

// line is a branch at one t'.
type line struct {
	branch contour.Branch
	prime  float64
	blocks map[int]map[int]*element // by block, and by position in that
}

func (l *line) elements(yield func(*element) bool) {
	for _, block := range l.blocks {
		for _, e := range block {
			if !yield(e) {
				return
			}
		}
	}
}

// own is the block of the table that holds for a sector at a k point.
func (t *Table) own(sector, point int) (block int) {
	if t.bySpin {
		block = sector * t.basis.Momenta
	}
	if t.byPoint {
		block += point
	}
	return block
}

// rows is the size of the table's matrices.
func (t *Table) rows() int {
	if t.BySite {
		return t.basis.Sites
	}
	return t.basis.N
}

type element struct {
	times, re, im    []float64
	reCurve, imCurve waveform.Func
}

// Read parses a table for the basis of a run. Errors are of type *textfile.Error.
func Read(name, text string, b *basis.Basis) (*Table, error) {
	t, digest := &Table{basis: b}, sha256.New()
	err := waveform.ReadNamed(name, text, []string{"t", "branch", "i", "j"}, func(r *waveform.NamedRow) error {
		row, err := t.parse(r)
		if err != nil {
			return err
		}
		_, _ = fmt.Fprint(digest, t.Product, t.stationary, row) // a hash takes all
		return t.add(row)
	})
	if err != nil {
		return nil, err
	}
	for _, l := range t.lines {
		for e := range l.elements {
			e.reCurve, e.imCurve = waveform.Interpolate(e.times, e.re), waveform.Interpolate(e.times, e.im)
		}
	}
	for block := range t.Densities {
		t.Densities[block] = t.Densities[t.own(block/b.Momenta, block%b.Momenta)]
		if t.Densities[block].Data == nil {
			return nil, textfile.Errorf(name, "has G at t = 0 for only some of the run's spins and k points; it may be that of another mesh")
		}
	}
	t.Digest = digest.Sum(nil)
	return t, nil
}

type row struct {
	branch      contour.Branch
	time, prime float64
	at          int // in the list of all blocks
	value, g    complex128
	initial     bool // g is G<(0,0)
}

// position returns the place of a row's element in the list of all blocks.
func (t *Table) position(r *waveform.NamedRow) (at int, err error) {
	t.bySpin, t.byPoint = r.Has("spin"), r.Has("k")
	t.BySite = t.basis.Mixed() && !t.bySpin
	rows, stride := t.rows(), 1
	for k, column := range []string{"i", "j", "k"} {
		count, what := [...]int{rows, rows, t.basis.Momenta}[k], [...]string{"site", "site", "k point"}[k]
		if k < 2 && rows > t.basis.Sites {
			what = "row"
		}
		if r.Has(column) {
			index := r.Number(column)
			if index != math.Trunc(index) || index < 1 || index > float64(count) {
				return 0, fmt.Errorf("%s = %g is not a %s: they are numbered from 1 to %d", column, index, what, count)
			}
			at += (int(index) - 1) * stride
		}
		stride *= count
	}
	if !t.bySpin {
		return at, nil
	}
	var labels []string
	for sector := range t.basis.Sectors {
		labels = append(labels, t.basis.SpinLabel(sector))
	}
	sector := slices.Index(labels, strings.ToLower(r.Text("spin")))
	switch {
	case sector >= 0:
		return at + sector*stride, nil
	case t.basis.Polarised():
		return 0, fmt.Errorf("spin is %q, but this run has the blocks %s", textfile.Clip(r.Text("spin")), strings.Join(labels, " and "))
	}
	return 0, errors.New("the table has a column spin, but the spins of this run are alike; give it the seed or the terms that tell them apart")
}

func (t *Table) parse(r *waveform.NamedRow) (p row, err error) {
	var branches []string
	for b := range contour.Imaginary + 1 {
		branches = append(branches, b.String())
	}
	name := strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(r.Text("branch")))
	p.branch = contour.Branch(slices.Index(branches, name))
	if p.branch < 0 {
		return p, fmt.Errorf("unknown branch %q%s", textfile.Clip(name), textfile.Suggest(name, branches))
	}
	p.at, err = t.position(r)
	if err != nil {
		return p, err
	}
	t.stationary, t.Product = !r.Has("t_prime"), r.Has("f_re")
	value := func(name string) complex128 { return complex(r.Number(name+"_re"), r.Number(name+"_im")) }
	p.time = r.Number("t")
	switch {
	case t.stationary && p.branch == contour.EqualTime:
		return p, errors.New("without a column t_prime, t is the difference of the times, and equal times are t = 0 of the lesser branch")
	case t.Product && t.BySite:
		return p, errors.New("the spins of this run mix, so a table of F needs the column spin, with two rows for each site; a table of Vxc does not")
	case t.Product:
		p.value = value("f")
	case r.Has("vxc_re"):
		p.value = value("vxc")
	default:
		return p, errors.New("the table needs the columns F_re and F_im, or Vxc_re and Vxc_im")
	}
	if p.branch == contour.Lesser || p.branch == contour.Greater {
		p.prime = r.Number("t_prime")
	}
	p.initial = p.time == 0 && p.branch == t.diagonal() && r.Has("g_im") && !t.BySite
	if p.initial {
		p.g = value("g")
	}
	return p, nil
}

// diagonal is the branch that holds the field at equal times.
func (t *Table) diagonal() contour.Branch {
	if t.stationary {
		return contour.Lesser
	}
	return contour.EqualTime
}

const maxLines = 10_000

func (t *Table) add(r row) error {
	block, at := r.at/(t.rows()*t.rows()), r.at%(t.rows()*t.rows())
	l := t.find(r.branch, r.prime)
	if l == nil {
		l = &line{branch: r.branch, prime: r.prime, blocks: map[int]map[int]*element{}}
		t.lines = append(t.lines, l)
		if len(t.lines) > maxLines {
			return fmt.Errorf("more than %d different t_prime", maxLines/2)
		}
	}
	if l.blocks[block] == nil {
		l.blocks[block] = map[int]*element{}
	}
	if l.blocks[block][at] == nil {
		l.blocks[block][at] = &element{}
	}
	e := l.blocks[block][at]
	if n := len(e.times); n > 0 && r.time <= e.times[n-1] {
		return fmt.Errorf("t = %g does not come after t = %g; the times of an element must increase", r.time, e.times[n-1])
	}
	e.times, e.re, e.im = append(e.times, r.time), append(e.re, real(r.value)), append(e.im, imag(r.value))
	if r.initial {
		if t.Densities == nil {
			t.Densities = make([]contour.Matrix, t.basis.Blocks())
		}
		if t.Densities[block].Data == nil {
			t.Densities[block] = contour.NewMatrix(t.basis.N)
		}
		t.Densities[block].Data[at] = -1i * r.g
	}
	return nil
}

// slack allows for times that were printed with fewer digits.
func slack(t float64) float64 { return 1e-9 * max(1e-3, math.Abs(t)) }

func (t *Table) find(branch contour.Branch, prime float64) *line {
	for _, l := range t.lines {
		if l.branch == branch && math.Abs(l.prime-prime) <= slack(prime) {
			return l
		}
	}
	return nil
}

// locate returns the line of a point, which may be nil, and the point's t there.
func (t *Table) locate(branch contour.Branch, time, prime float64) (*line, float64) {
	switch {
	case branch == contour.EqualTime && t.stationary:
		return t.find(contour.Lesser, 0), 0
	case branch == contour.EqualTime || branch == contour.Imaginary:
		return t.find(branch, 0), time
	case t.stationary:
		return t.find(branch, 0), time - prime
	}
	return t.find(branch, prime), time
}

// Covers says what the table lacks of a branch from t = t' = from to t = to.
func (t *Table) Covers(branch contour.Branch, from, to float64) error {
	l, first := t.locate(branch, from, from)
	_, last := t.locate(branch, to, from)
	if branch == contour.EqualTime {
		branch = t.diagonal()
	}
	if l == nil {
		return fmt.Errorf("has no rows of the %s branch from t = t_prime = %.10g", branch, from)
	}
	low, high := math.Inf(-1), math.Inf(1)
	for e := range l.elements {
		low, high = max(low, e.times[0]), min(high, e.times[len(e.times)-1])
	}
	if low > first+slack(first) || high < last-slack(last) {
		return fmt.Errorf("covers the %s branch from t = %.10g to %.10g, but the run needs %.10g to %.10g", branch, low, high, first, last)
	}
	return nil
}

// Fill sets the listed elements of a block, at a point of a line that the table covers.
func (t *Table) Fill(m contour.Matrix, spin model.Spin, point int, branch contour.Branch, time, prime float64) {
	l, x := t.locate(branch, time, prime)
	rows := t.rows()
	for at, e := range l.blocks[t.own(t.basis.BlockOf(spin, 0)/t.basis.Momenta, point)] {
		value := complex(e.reCurve(x), e.imCurve(x))
		if !t.BySite {
			m.Data[at] = value
			continue
		}
		for spins := range 4 {
			m.Data[t.basis.At(at%rows, spins%2, at/rows, spins/2)] = value
		}
	}
}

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
)

// Table is a field along some lines. Elements that it does not list are zero.
type Table struct {
	Product bool           // its values are F = Vxc G, not Vxc
	Density contour.Matrix // of one spin at t = 0; empty if the table has no G there
	Digest  []byte         // of its numbers

	stationary bool // it has no t', and its t is t - t'
	lines      []*line
}

// line is a branch at one t'.
type line struct {
	branch   contour.Branch
	prime    float64
	elements map[int]*element // by position in the matrix
}

type element struct {
	times, re, im    []float64
	reCurve, imCurve waveform.Func
}

// Read parses a table for so many sites. Errors are of type *textfile.Error.
func Read(name, text string, sites int) (*Table, error) {
	t, digest := &Table{}, sha256.New()
	err := waveform.ReadNamed(name, text, []string{"t", "branch", "i", "j"}, func(r *waveform.NamedRow) error {
		row, err := t.parse(r, sites)
		if err != nil {
			return err
		}
		_, _ = fmt.Fprint(digest, t.Product, t.stationary, row) // a hash takes all
		return t.add(row, sites)
	})
	if err != nil {
		return nil, err
	}
	for _, l := range t.lines {
		for _, e := range l.elements {
			e.reCurve, e.imCurve = waveform.Interpolate(e.times, e.re), waveform.Interpolate(e.times, e.im)
		}
	}
	t.Digest = digest.Sum(nil)
	return t, nil
}

type row struct {
	branch      contour.Branch
	time, prime float64
	at          int
	value, g    complex128
	initial     bool // g is G<(0,0)
}

func (t *Table) parse(r *waveform.NamedRow, sites int) (p row, err error) {
	var branches []string
	for b := range contour.Imaginary + 1 {
		branches = append(branches, b.String())
	}
	name := strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(r.Text("branch")))
	p.branch = contour.Branch(slices.Index(branches, name))
	if p.branch < 0 {
		return p, fmt.Errorf("unknown branch %q%s", textfile.Clip(name), textfile.Suggest(name, branches))
	}
	for k, column := range []string{"i", "j"} {
		site := r.Number(column)
		if site != math.Trunc(site) || site < 1 || site > float64(sites) {
			return p, fmt.Errorf("%s = %g is not a site: they are numbered from 1 to %d", column, site, sites)
		}
		p.at += (int(site) - 1) * (1 + k*(sites-1))
	}
	t.stationary, t.Product = !r.Has("t_prime"), r.Has("f_re")
	value := func(name string) complex128 { return complex(r.Number(name+"_re"), r.Number(name+"_im")) }
	p.time = r.Number("t")
	switch {
	case t.stationary && p.branch == contour.EqualTime:
		return p, errors.New("without a column t_prime, t is the difference of the times, and equal times are t = 0 of the lesser branch")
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
	p.initial = p.time == 0 && p.branch == t.diagonal() && r.Has("g_im")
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

func (t *Table) add(r row, sites int) error {
	l := t.find(r.branch, r.prime)
	if l == nil {
		l = &line{branch: r.branch, prime: r.prime, elements: map[int]*element{}}
		t.lines = append(t.lines, l)
		if len(t.lines) > maxLines {
			return fmt.Errorf("more than %d different t_prime", maxLines/2)
		}
	}
	if l.elements[r.at] == nil {
		l.elements[r.at] = &element{}
	}
	e := l.elements[r.at]
	if n := len(e.times); n > 0 && r.time <= e.times[n-1] {
		return fmt.Errorf("t = %g does not come after t = %g; the times of an element must increase", r.time, e.times[n-1])
	}
	e.times, e.re, e.im = append(e.times, r.time), append(e.re, real(r.value)), append(e.im, imag(r.value))
	if r.initial {
		if t.Density.Data == nil {
			t.Density = contour.NewMatrix(sites)
		}
		t.Density.Data[r.at] = -1i * r.g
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
	for _, e := range l.elements {
		low, high = max(low, e.times[0]), min(high, e.times[len(e.times)-1])
	}
	if low > first+slack(first) || high < last-slack(last) {
		return fmt.Errorf("covers the %s branch from t = %.10g to %.10g, but the run needs %.10g to %.10g", branch, low, high, first, last)
	}
	return nil
}

// Fill sets the listed elements at a point of a line that the table covers.
func (t *Table) Fill(m contour.Matrix, branch contour.Branch, time, prime float64) {
	l, x := t.locate(branch, time, prime)
	for at, e := range l.elements {
		m.Data[at] = complex(e.reCurve(x), e.imCurve(x))
	}
}

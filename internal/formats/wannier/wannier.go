// Package wannier reads the tight-binding models of Wannier90. Errors are of type *textfile.Error.
//
// An _hr.dat file lists H_mn(R) = <m,0|H|n,R> and the degeneracy d(R) of each lattice vector. A
// _wsvec.dat file spreads each element over D shifted vectors R + T:
//
//	H_mn(k) = Σ_R H_mn(R) / (d(R) D) Σ_T exp(ik·(R + T))
package wannier

import (
	"cmp"
	"iter"
	"maps"
	"math/cmplx"
	"slices"
	"strings"
	"unicode"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// rounding admits the six decimals that Wannier90 prints.
const rounding = 2e-5

// maxCell bounds the components of a lattice vector.
const maxCell = 10_000

// label is R1 R2 R3 m n, as in the files.
type label [5]int

func (l label) vector() [3]int { return [3]int(l[:3]) }

func (l label) adjoint() label { return label{-l[0], -l[1], -l[2], l[4], l[3]} }

type element struct {
	value complex128 // H_mn(R) / d(R)
	line  int
}

// Hamiltonian is the content of an _hr.dat or a _tb.dat file, and of those that complete the former. Its units are eV and Å.
type Hamiltonian struct {
	Doubt            string         // why the file may not be whole, or ""
	Vectors, Centres []model.Vector // nil where they are not known

	name      string
	sparse    bool // whether elements are left out
	orbitals  int
	elements  map[label]element
	labels    []label                 // sorted, so that the order of the lines changes no rounding
	weights   map[[3]int]float64      // 1 / d(R)
	positions map[label][3]complex128 // as they are written
}

// isTitle tells text above the numbers from a damaged number. The first line may be any text.
func isTitle(row textfile.Row) bool {
	numeric := func(c rune) bool { return unicode.IsDigit(c) || c == '-' || c == '+' }
	return strings.IndexFunc(row.Fields[0], numeric) != 0 || row.Line == 1 && (len(row.Fields) > 1 || row.Integers(make([]int, 1), 0) != nil)
}

// Recognise reports whether a text begins like an _hr.dat file, with a title and two lines of one number, or like a _tb.dat file,
// which has three vectors before those.
func Recognise(text string) bool {
	vectors, counts := 0, 0
	for row := range textfile.Rows("", text, 1) {
		switch {
		case vectors+counts == 0 && isTitle(row):
		case counts == 0 && vectors < 3 && len(row.Fields) == 3:
			vectors++
		case len(row.Fields) != 1 || row.Integers(make([]int, 1), 0) != nil || vectors%3 != 0:
			return false
		case counts == 1:
			return true
		default:
			counts++
		}
	}
	return false
}

// reader takes the parts of an _hr.dat file in turn.
type reader struct {
	Hamiltonian
	vectors      int
	degeneracies []int
	order        map[[3]int]int // in which the vectors first appear
	blocks       [][3]int       // the vector of each run of lines that share one
	block        []string       // the present vector of a _tb.dat file
}

// Read parses an _hr.dat or a _tb.dat file.
func Read(name, text string) (*Hamiltonian, error) {
	r := reader{Hamiltonian: Hamiltonian{name: name, elements: map[label]element{}, positions: map[label][3]complex128{}}, order: map[[3]int]int{}}
	row := textfile.Row{File: name, Line: 1}
	for row = range textfile.Rows(name, text, 1) {
		var err error
		switch {
		case r.orbitals == 0 && r.Vectors == nil && isTitle(row):
		case r.orbitals == 0 && len(r.Vectors) < 3 && len(row.Fields) == 3:
			r.Vectors = append(r.Vectors, model.Vector{})
			r.Vectors[len(r.Vectors)-1], err = readVector(row, 0, 1)
		case len(r.Vectors)%3 != 0:
			err = row.Errorf("%v is not a lattice vector of three numbers", row)
		case r.orbitals == 0:
			r.orbitals, err = count(row, "orbitals", model.MaxSites)
		case r.vectors == 0:
			r.vectors, err = count(row, "lattice vectors", 1_000_000)
		case len(r.degeneracies) < r.vectors:
			err = r.addDegeneracies(row)
		case r.Vectors != nil:
			err = r.addInBlock(row)
		default:
			err = r.addElement(row)
		}
		if err != nil {
			return nil, err
		}
	}
	var err error
	if r.weights == nil {
		err = r.finish(row)
	}
	if err == nil && r.Vectors != nil {
		err = r.finishPositions(row)
	}
	return &r.Hamiltonian, err
}

func sorted(labels iter.Seq[label]) []label {
	return slices.SortedFunc(labels, func(a, b label) int { return slices.Compare(a[:], b[:]) })
}

// finish divides H, which ends at a row, by the degeneracies.
func (r *reader) finish(last textfile.Row) error {
	if len(r.elements) == 0 {
		return last.Errorf("the file ends before its first matrix element")
	}
	r.labels, r.sparse = sorted(maps.Keys(r.elements)), len(r.elements)/(r.orbitals*r.orbitals) < r.vectors
	if r.sparse {
		if err := r.checkOmissions(last); err != nil {
			return err
		}
	}
	r.weights = map[[3]int]float64{}
	for vector, at := range r.order {
		r.weights[vector] = 1 / float64(r.degeneracies[at])
	}
	for l, e := range r.elements {
		r.elements[l] = element{value: linalg.Scaled(r.weights[l.vector()], e.value), line: e.line}
	}
	return r.checkHermitian()
}

// count reads a line of one number.
func count(row textfile.Row, what string, limit int) (int, error) {
	var n [1]int
	if len(row.Fields) != 1 || row.Integers(n[:], 0) != nil || n[0] < 1 || n[0] > limit {
		return 0, row.Errorf("this line should be the number of %s, from 1 to %d, not %v", what, limit, row)
	}
	return n[0], nil
}

// addDegeneracies ignores a surplus in the last line, as Fortran does.
func (r *reader) addDegeneracies(row textfile.Row) error {
	values := make([]int, len(row.Fields))
	if row.Integers(values, 0) != nil || slices.Min(values[:min(len(values), r.vectors-len(r.degeneracies))]) < 1 {
		return row.Errorf("%v is not a list of degeneracies, which are whole numbers above 0; so far there are %d, for %d lattice vectors", row, len(r.degeneracies), r.vectors)
	}
	r.degeneracies = append(r.degeneracies, values...)
	return nil
}

// readCells fills dst from the start of a row, where a lattice vector stands.
func readCells(dst []int, row textfile.Row) error {
	err := row.Integers(dst, 0)
	if err == nil && (slices.Max(dst[:3]) > maxCell || slices.Min(dst[:3]) < -maxCell) {
		return row.Errorf("the lattice vector %v reaches beyond %d cells", dst[:3], maxCell)
	}
	return err
}

func (r *reader) addElement(row textfile.Row) error {
	if len(row.Fields) != 7 {
		return row.Errorf("%v is not an element: a lattice vector, two orbitals, a real and an imaginary part", row)
	}
	var l label
	re, errReal := row.Number(5)
	im, errImaginary := row.Number(6)
	if err := cmp.Or(readCells(l[:], row), errReal, errImaginary); err != nil {
		return err
	}
	if _, seen := r.order[l.vector()]; !seen {
		r.order[l.vector()] = len(r.order)
	}
	if len(r.blocks) == 0 || r.blocks[len(r.blocks)-1] != l.vector() {
		r.blocks = append(r.blocks, l.vector())
	}
	first, twice := r.elements[l]
	switch {
	case min(l[3], l[4]) < 1 || max(l[3], l[4]) > r.orbitals:
		return row.Errorf("the orbitals %d and %d are not both between 1 and %d", l[3], l[4], r.orbitals)
	case twice:
		return row.Errorf("the element %v is given twice; the first is in line %d", l, first.line)
	case len(r.order) > r.vectors:
		return row.Errorf("%v is one lattice vector more than the %d that the header counts", l.vector(), r.vectors)
	}
	r.elements[l] = element{value: complex(re, im), line: row.Line}
	return nil
}

func (h *Hamiltonian) checkHermitian() error {
	for _, l := range h.labels {
		e, back := h.elements[l], h.elements[l.adjoint()]
		place := textfile.Line(h.name, e.line)
		switch {
		case cmplx.Abs(e.value-cmplx.Conj(back.value)) <= rounding*max(1, cmplx.Abs(e.value)):
		case back.line == 0 && h.sparse:
			return textfile.Errorf(place, "not Hermitian: the element %v has no partner %v; the file is cut short, or leaves out more than zeros", l, l.adjoint())
		case back.line == 0:
			return textfile.Errorf(place, "not Hermitian: the element %v has no partner %v", l, l.adjoint())
		default:
			return textfile.Errorf(place, "not Hermitian: over their degeneracies, the element %v is %.6g and its partner in line %d is %.6g, not the complex conjugate",
				l, e.value, back.line, back.value)
		}
	}
	return nil
}

// Hops returns the terms of H, with the Shifts applied unless they are nil. H_mn(R) multiplies
// c†_m(0) c_n(R), which is the hop from n to m in the cell -R.
func (h *Hamiltonian) Hops(shifts Shifts) (hops []model.Hop) {
	for m := range h.orbitals { // an orbital counts even if all its elements vanish
		hops = append(hops, model.Hop{Bond: model.Bond{From: m, To: m}})
	}
	for _, l := range h.labels {
		hops = appendImages(hops, l, h.elements[l].value, shifts)
	}
	return hops
}

// appendImages spreads an element over its shifts.
func appendImages(hops []model.Hop, l label, value complex128, shifts Shifts) []model.Hop {
	images := shifts[l]
	if images == nil {
		images = [][3]int{{}}
	}
	for i := 0; i < len(images) && value != 0; i++ {
		t := images[i]
		bond := model.Bond{From: l[4] - 1, To: l[3] - 1, Cell: [3]int{-l[0] - t[0], -l[1] - t[1], -l[2] - t[2]}}
		hops = append(hops, model.Hop{Bond: bond, Amplitude: linalg.Scaled(1/float64(len(images)), value)})
	}
	return hops
}

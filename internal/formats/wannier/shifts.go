package wannier

import (
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Shifts is the content of a _wsvec.dat file: the vectors T of each element.
type Shifts map[label][][3]int

// maxImages is far above the number of equally distant cells in any lattice.
const maxImages = 1000

// applied marks the shifts of a Hamiltonian that was written with them in place.
var applied = regexp.MustCompile(`(?i)write_ndegen_applied\s*=\s*\.?t`)

// ReadShifts parses a _wsvec.dat file, which has for each element a line R1 R2 R3 m n, a line with the
// number of shifts, and a line for each. They are nil if the Hamiltonian has them already.
func (h *Hamiltonian) ReadShifts(name, text string) (Shifts, error) {
	if title, _, _ := strings.Cut(strings.TrimSpace(text), "\n"); applied.MatchString(title) {
		return nil, nil
	}
	shifts, row := Shifts{}, textfile.Row{File: name, Line: 1}
	var current label
	var counted bool
	missing := 0 // lines of the current element
	for row = range textfile.Rows(name, text, 1) {
		var err error
		switch {
		case len(shifts) == 0 && missing == 0 && len(row.Fields) != len(current) && isTitle(row):
		case missing == 0:
			current, err = h.readLabel(row, shifts)
			missing, counted = 1, false
		case !counted:
			missing, err = count(row, "shifts", maxImages)
			counted = true
		case len(row.Fields) != 3:
			err = row.Errorf("%v is not a shift of three numbers, of which the element %v needs %d more", row, current, missing)
		default:
			var t [3]int
			err = readCells(t[:], row)
			shifts[current], missing = append(shifts[current], t), missing-1
		}
		if err != nil {
			return nil, err
		}
	}
	if missing > 0 {
		return nil, row.Errorf("the file ends within the shifts of the element %v", current)
	}
	for _, l := range h.labels {
		if shifts[l] == nil && h.elements[l].value != 0 {
			return nil, row.Errorf("the file ends without shifts for the element %v of %s; it is cut short, or from another calculation", l, h.name)
		}
		slices.SortFunc(shifts[l], func(a, b [3]int) int { return slices.Compare(a[:], b[:]) })
	}
	return shifts, nil
}

func (h *Hamiltonian) readLabel(row textfile.Row, shifts Shifts) (l label, err error) {
	if len(row.Fields) != len(l) {
		return l, row.Errorf("%v is not a lattice vector and two orbitals", row)
	}
	err = row.Integers(l[:], 0)
	switch {
	case err != nil:
		return l, err
	case h.elements[l].line == 0 && (!h.sparse || min(l[3], l[4]) < 1 || max(l[3], l[4]) > h.orbitals):
		return l, row.Errorf("%s has no element %v; the two files are not from the same calculation", h.name, l)
	case shifts[l] != nil:
		return l, row.Errorf("the element %v is given twice", l)
	}
	return l, nil
}

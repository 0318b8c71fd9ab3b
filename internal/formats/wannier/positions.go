package wannier

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/model"
)

// The position matrix r_mn(R) = <m,0|r|n,R> has the degeneracies and the shifts of H. Its diagonal in the home cell is the centres.

// addPosition takes a row R1 R2 R3 m n with the real and the imaginary part of x, y and z.
func (h *Hamiltonian) addPosition(row textfile.Row) error {
	if len(row.Fields) != 11 {
		return row.Errorf("%v is not an element of the position matrix, which has a real and an imaginary part for x, y and z", row)
	}
	var l label
	first, errFirst := readVector(row, 5, 1)
	last, errLast := readVector(row, 8, 1)
	if err := cmp.Or(readCells(l[:], row), errFirst, errLast); err != nil {
		return err
	}
	_, twice := h.positions[l]
	switch {
	case min(l[3], l[4]) < 1 || max(l[3], l[4]) > h.orbitals || h.weights[l.vector()] == 0:
		return row.Errorf("%s has no element %v; the two are not from the same calculation", h.name, l)
	case twice:
		return row.Errorf("the element %v of the position matrix is given twice", l)
	}
	h.positions[l] = [3]complex128{complex(first[0], first[1]), complex(first[2], last[0]), complex(last[1], last[2])}
	return nil
}

// finishPositions takes the centres out of a position matrix, which ends at a row.
func (h *Hamiltonian) finishPositions(last textfile.Row) error {
	if want := h.orbitals * h.orbitals * len(h.weights); len(h.positions) < want || h.weights[[3]int{}] == 0 {
		return last.Errorf("the file ends after %d of the %d elements of the position matrix, which include those of the home cell", len(h.positions), want)
	}
	for m := 1; m <= h.orbitals; m++ {
		r, weight := h.positions[label{3: m, 4: m}], h.weights[[3]int{}]
		h.Centres = append(h.Centres, model.Vector{weight * real(r[0]), weight * real(r[1]), weight * real(r[2])})
		delete(h.positions, label{3: m, 4: m})
	}
	return nil
}

// ReadPositionMatrix parses an _r.dat file.
func (h *Hamiltonian) ReadPositionMatrix(name, text string) error {
	counts, row := 0, textfile.Row{File: name, Line: 1}
	for row = range textfile.Rows(name, text, 1) {
		switch {
		case counts == 0 && isTitle(row):
		case counts < 2:
			n, err := count(row, []string{"orbitals", "lattice vectors"}[counts], 1_000_000)
			if err != nil {
				return err
			}
			if counts == 0 && n != h.orbitals {
				return row.Errorf("%d orbitals, but %s has %d; the two are not from the same calculation", n, h.name, h.orbitals)
			}
			counts++
		default:
			if err := h.addPosition(row); err != nil {
				return err
			}
		}
	}
	return h.finishPositions(row)
}

// ReadCentres parses a _centres.xyz file, in which the orbitals are the atoms named X.
func (h *Hamiltonian) ReadCentres(name, text string) error {
	for row := range textfile.Rows(name, text, 1) {
		if !strings.EqualFold(row.Fields[0], "X") {
			continue
		}
		if len(row.Fields) != 4 {
			return row.Errorf("%v is not an X with three coordinates", row)
		}
		centre, err := readVector(row, 1, 1)
		if err != nil {
			return err
		}
		h.Centres = append(h.Centres, centre)
	}
	if len(h.Centres) != h.orbitals {
		return textfile.Errorf(name, "%d lines begin with X, but %s has %d orbitals", len(h.Centres), h.name, h.orbitals)
	}
	return nil
}

// Dipoles returns the position matrix less the centres, as Hops does H. It is not Hermitian as Wannier90 writes it.
func (h *Hamiltonian) Dipoles(shifts Shifts) (dipoles [3][]model.Hop) {
	for _, l := range sorted(maps.Keys(h.positions)) {
		for axis, v := range h.positions[l] {
			dipoles[axis] = appendImages(dipoles[axis], l, v*complex(h.weights[l.vector()], 0), shifts)
		}
	}
	return dipoles
}

// addInBlock takes a row of a _tb.dat file, which has each lattice vector in a row of its own: first for H, and then for r.
func (r *reader) addInBlock(row textfile.Row) error {
	if len(row.Fields) == 3 {
		r.block = row.Fields
		return readCells(make([]int, 3), row)
	}
	whole := textfile.Row{File: row.File, Line: row.Line, Fields: slices.Concat(r.block, row.Fields)}
	switch {
	case r.block == nil || len(row.Fields) != 4 && len(row.Fields) != 8:
		return row.Errorf("%v is neither a lattice vector, nor two orbitals with an element of H or of the position matrix", row)
	case len(row.Fields) == 4 && r.weights == nil:
		return r.addElement(whole)
	case r.weights == nil:
		if err := r.finish(row); err != nil {
			return err
		}
	}
	return r.addPosition(whole)
}

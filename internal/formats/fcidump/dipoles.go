package fcidump

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

const axes = "xyz"

// heading may be a comment, which is how numpy.savetxt writes it.
var heading = regexp.MustCompile(`(?im)^[ \t]*#?[ \t]*([xyz])[ \t]*:?[ \t,;]*$`)

// dipoleRounding admits matrices that are printed with six decimals.
const dipoleRounding = 2e-6

// ReadDipoles parses the matrices <p|x|q>, <p|y|q> and <p|z|q> of n orbitals. Each is a line with the
// name of its axis, and n rows. The names may be left out if all three are there, in that order.
func ReadDipoles(name, text string, n int) (positions [3][][]float64, err error) {
	blocks, err := splitAxes(name, heading.ReplaceAllString(text, "$1"), n)
	for axis := 0; axis < len(blocks) && err == nil; axis++ {
		if blocks[axis] != nil {
			positions[axis], err = readSymmetric(blocks[axis])
		}
	}
	return positions, err
}

// splitAxes returns n rows of n fields for each axis that is given.
func splitAxes(name, text string, n int) (blocks [3][]textfile.Row, err error) {
	var unnamed []textfile.Row
	var headings [3]*textfile.Row
	current := &unnamed
	for row := range textfile.Rows(name, text, 1) {
		axis := strings.Index(axes, strings.ToLower(row.Fields[0]))
		switch {
		case axis >= 0 && len(row.Fields) == 1 && len(row.Fields[0]) == 1:
			if headings[axis] != nil {
				return blocks, row.Errorf("the matrix of %c is given twice; the first is in line %d", axes[axis], headings[axis].Line)
			}
			headings[axis], current = &row, &blocks[axis]
		case len(row.Fields) != n:
			return blocks, row.Errorf("%v is neither x, y or z, nor a row of %d numbers, one for each orbital", row, n)
		default:
			*current = append(*current, row)
		}
	}
	switch {
	case current == &unnamed && len(unnamed) == 3*n:
		return [3][]textfile.Row(slices.Collect(slices.Chunk(unnamed, n))), nil
	case unnamed != nil:
		return blocks, unnamed[0].Errorf("these %d rows have no axis; put a line with x, y or z above each matrix of %d rows", len(unnamed), n)
	case current == &unnamed:
		return blocks, textfile.Errorf(name, "the file holds no matrix")
	}
	for axis, row := range headings {
		if row != nil && len(blocks[axis]) != n {
			return blocks, row.Errorf("the matrix of %c has %d rows, but there are %d orbitals", axes[axis], len(blocks[axis]), n)
		}
	}
	return blocks, nil
}

// readSymmetric evens out the rounding between x_pq and x_qp.
func readSymmetric(rows []textfile.Row) (x [][]float64, err error) {
	for p, row := range rows {
		x = append(x, make([]float64, len(rows)))
		for q := range rows {
			x[p][q], err = row.Number(q)
			if err != nil {
				return nil, err
			}
		}
		for q, v := range x[p][:p] {
			if math.Abs(v-x[q][p]) > dipoleRounding*max(1, math.Abs(v)) {
				return nil, row.Errorf("not symmetric: element (%d, %d) is %g and (%d, %d) is %g", p+1, q+1, v, q+1, p+1, x[q][p])
			}
			x[p][q] = (v + x[q][p]) / 2
			x[q][p] = x[p][q]
		}
	}
	return x, nil
}

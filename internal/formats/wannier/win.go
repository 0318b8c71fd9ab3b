package wannier

import (
	"regexp"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/model"
)

// setting returns the start of a key's value in a .win file, in lower case, or "".
func setting(text, key string) string {
	match := regexp.MustCompile(`(?im)^[ \t"]*` + key + `[ \t=:,;"]+\.?(\w+)`).FindStringSubmatch(text)
	if match == nil {
		return ""
	}
	return strings.ToLower(match[1])
}

func isSet(text, key string) bool { return strings.HasPrefix(setting(text, key), "t") }

// Spinors returns that key of a .win file, and whether the file has it.
func Spinors(text string) (spinors, said bool) {
	spinors = isSet(text, "spinors")
	return spinors, spinors || strings.HasPrefix(setting(text, "spinors"), "f")
}

// bohr is Wannier90's, in Å.
const bohr = 0.52917720859

// ReadCell returns the lattice vectors of a .win file, in Å. It refuses settings under which the positions that Wannier90 writes
// do not belong to its H. folded says that those are from a _centres.xyz file.
func ReadCell(name, text string, folded bool) (vectors []model.Vector, _ error) {
	switch {
	case folded && isSet(text, "translate_home_cell"):
		return nil, textfile.Errorf(name, "translate_home_cell has moved the centres into the home cell, but not H; use the _tb.dat or the _r.dat")
	case isSet(text, "transport") || isSet(text, "bands_plot") && setting(text, "bands_plot_mode") == "cut":
		return nil, textfile.Errorf(name, "transport, or bands_plot_mode = cut, has relabelled the cells of H, but not the positions; run Wannier90 without it")
	}
	inside, unit := false, 1.0
	for row := range textfile.Rows(name, text, 1) {
		words := strings.ToLower(strings.Join(row.Fields, ""))
		switch {
		case !inside:
			inside = strings.HasPrefix(words, "begin") && strings.Contains(words, "unit_cell_cart")
		case strings.HasPrefix(words, "end") && len(vectors) == 3:
			return vectors, nil
		case vectors == nil && strings.Contains(words, "bohr"):
			unit = bohr
		case vectors == nil && strings.Contains(words, "ang"):
		case len(row.Fields) != 3 || len(vectors) == 3:
			return nil, row.Errorf("%v does not fit into unit_cell_cart, which has three vectors of three numbers", row)
		default:
			v, err := readVector(row, 0, unit)
			if err != nil {
				return nil, err
			}
			vectors = append(vectors, v)
		}
	}
	return nil, textfile.Errorf(name, "has no whole block from begin unit_cell_cart to end unit_cell_cart")
}

// readVector takes three fields.
func readVector(row textfile.Row, first int, unit float64) (v model.Vector, err error) {
	for axis := 0; axis < len(v) && err == nil; axis++ {
		v[axis], err = row.Number(first + axis)
		v[axis] *= unit
	}
	return v, err
}

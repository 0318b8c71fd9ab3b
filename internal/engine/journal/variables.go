package journal

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/packing"
)

// Variable is a variable of a loop that stores itself.
type Variable interface {
	// Pack returns the value. The arrays are copied.
	Pack() [][]complex128
	// Unpack sets the value from a copy of what Pack returned.
	Unpack(arrays [][]complex128)
}

// pack returns a copy of some variables: the number of arrays that each has, and then those arrays.
func pack(variables []any) [][]complex128 {
	arrays := [][]complex128{nil}
	for _, v := range variables {
		own := arraysOf(v)
		arrays[0] = packing.Append(arrays[0], float64(len(own)))
		arrays = append(arrays, clone(own)...)
	}
	return arrays
}

func clone(arrays [][]complex128) (copies [][]complex128) {
	for _, a := range arrays {
		copies = append(copies, slices.Clone(a))
	}
	return copies
}

func arraysOf(variable any) [][]complex128 {
	switch v := variable.(type) {
	case *int:
		return [][]complex128{packing.Append(nil, float64(*v))}
	case *bool:
		return [][]complex128{packing.Flag(*v)}
	case *float64:
		return [][]complex128{packing.Append(nil, *v)}
	case *[]float64:
		return [][]complex128{packing.Append(nil, *v...)}
	case *[]complex128:
		return [][]complex128{*v}
	case *[][]complex128:
		return *v
	case Variable:
		return v.Pack()
	}
	panic(fmt.Sprintf("journal: a loop cannot keep a %T", variable))
}

// unpack undoes pack, if the arrays are those of as many variables.
func unpack(variables []any, arrays [][]complex128) bool {
	if len(arrays) == 0 || len(arrays[0]) != len(variables) {
		return false
	}
	rest := packing.Cursor{Arrays: arrays[1:]}
	for i, count := range packing.Reals(arrays[0]) {
		own := clone(rest.Take(int(count)))
		switch v := variables[i].(type) {
		case *int:
			*v = int(real(own[0][0]))
		case *bool:
			*v = own[0][0] != 0
		case *float64:
			*v = real(own[0][0])
		case *[]float64:
			*v = packing.Reals(own[0])
		case *[]complex128:
			*v = own[0]
		case *[][]complex128:
			*v = own
		case Variable:
			v.Unpack(own)
		}
	}
	return true
}

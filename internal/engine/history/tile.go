package history

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// The storages see a component as a plain matrix whose rows and columns run over times and orbitals,
// cut into tiles of side x side elements: 16 KiB, which stays in the first-level cache between its
// uses for X(t,t') and for X(t',t). A tile holds its adjoint, so that a new row is written in long
// runs. A panel is the tiles of side rows.
const (
	side = kernel.Side
	tile = side * side
)

// The real-time components.
const (
	lesser = iota
	retarded
)

// factors are the rows that multiply the history, each with N rows.
type factors struct {
	lesser   []complex128 // times G<, on both sides of the diagonal, and times G^⌉
	retarded []complex128 // times G^R
	advanced []complex128 // times G^A, into the lesser component
	mixed    []complex128 // times the adjoint of G^⌉, into the lesser component
}

// of returns what multiplies a component and its adjoint, and the sign of the latter product.
func (x *factors) of(component int) (plain, adjoint []complex128, sign float64) {
	if component == lesser {
		return x.lesser, x.lesser, -1
	}
	return x.retarded, x.advanced, 1
}

// bulk holds the real-time blocks below the diagonal, without weights.
type bulk interface {
	// move copies blocks from..to of one component of a time row into the store, or out of it.
	// list starts at block from.
	move(list []complex128, component, time, from, to int, store bool)
	// tasks is the number of calls of multiply that cover the given number of time rows.
	tasks(times int) int
	multiply(task, times int, x factors)
	// collect adds the products, after all tasks and in a fixed order, to one piece of dst.
	collect(dst *Row, times int, p Piece)
}

// eachRun cuts blocks from..to of a time row into stretches within one tile. outside is the
// stretch in the list, with its elements n apart.
func eachRun(n int, list []complex128, time, from, to int, visit func(row, column, run int, outside []complex128)) {
	for column := from * n; column < to*n; {
		run := min(to*n-column, side-column%side)
		for i := range n {
			visit(time*n+i, column, run, list[(column-from*n)*n+i:])
		}
		column += run
	}
}

// moveRun copies such a stretch into its tile, or out of it.
func moveRun(n int, t []complex128, row, column, run int, outside []complex128, store bool) {
	inside := t[row%side*side+column%side:][:run]
	if store {
		for k := range inside {
			inside[k] = cmplx.Conj(outside[k*n])
		}
		return
	}
	for k, v := range inside {
		outside[k*n] = cmplx.Conj(v)
	}
}

// both adds x T to y and sign xAdjoint T† to yAdjoint, and fetches the next tile meanwhile.
func both(n int, t []complex128, height, width int, y, x, yAdjoint, xAdjoint []complex128, sign float64, next []complex128) {
	s := kernel.Shape{Rows: n, Columns: width, Depth: height, StrideC: n, StrideA: n, StrideB: side, Adjoint: true, Scale: 1}
	kernel.Product(&s, y, x, t, next[:len(next)/2])
	s.Columns, s.Depth, s.Adjoint, s.Scale = height, width, false, sign
	kernel.Product(&s, yAdjoint, xAdjoint, t, next[len(next)/2:])
}

// onto starts a sum that adds to y.
func onto(y []complex128) kernel.Sum {
	sum := kernel.Into(y)
	sum.Add(1, y)
	return sum
}

// shift drops the first elements of a list, and clears the end.
func shift(list []complex128, elements int) { clear(list[copy(list, list[elements:]):]) }

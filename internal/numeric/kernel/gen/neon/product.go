package main

import "fmt"

// product emits C += A B for a band of rows, with up to the given number of columns of C in
// registers. As on amd64, A Re(B) and A Im(B) have separate sums, which are combined once per
// element of C, and B is read with any strides.
//
//	R0  the operands       R4  the stride of A              R8 to R14  1 to 7 column strides of B
//	R1  C                  R5  the depth stride of B        R19, R20   A and B along the depth
//	R2  B                  R6  the stride of C              R21        the step of the prefetch
//	R3  the columns left   R7  the address to prefetch      R22        its rate
func (l *listing) product(rows, columns int) {
	l.function(fmt.Sprint("productNeon", rows), "o")
	for i, field := range []string{"c", "b", "columns", "strideA", "depthStrideB", "strideC", "ahead", "columnStrideB"} {
		l.op("MOVD operands_%s(R0), R%d", field, 1+i)
	}
	l.op("MOVD operands_aheadRate(R0), R22")
	for j := 2; j < columns; j++ {
		l.op("ADD R8, R%d, R%d", 6+j, 7+j)
	}
	for size := columns; size >= 1; size-- {
		l.groups("R3", size, func() {
			if size == columns { // a single column has too few sums, so do not leave one over
				l.op("CMP $%d, R3", size+1)
				l.op("BEQ done%d", size)
			}
			l.accumulate(rows, size)
			l.addToC(rows, size)
		})
	}
	l.op("RET")
}

// sumOf is the vector for A Re(B), or for A Im(B) if part is 1, of row i and column j.
func sumOf(rows, i, j, part int) int { return 2*(i+rows*j) + part }

// accumulate emits the loop along the depth, and moves R2 on to the next columns.
func (l *listing) accumulate(rows, columns int) {
	a := 2 * rows * columns
	b := a + rows
	l.zero(a)
	l.op("MOVD operands_a(R0), R19")
	l.op("MOVD R2, R20")
	l.op("MOVD $%d, R21", columns)
	l.op("MADD R8, R2, R21, R2")
	l.op("MUL R22, R21")
	l.repeat("operands_depth(R0)", columns, func() {
		l.load("R19", a, rows)
		l.load("R20", b, 1)
		for j := 1; j < columns; j++ {
			l.loadIndexed(b+j, 20, 7+j)
		}
		l.op("PRFM (R7), PLDL2KEEP")
		l.op("ADD R4, R19")
		l.op("ADD R5, R20")
		l.op("ADD R21, R7")
		for j := range columns {
			for i := range rows {
				l.fmlaLane(sumOf(rows, i, j, 0), a+i, b+j, 0)
				l.fmlaLane(sumOf(rows, i, j, 1), a+i, b+j, 1)
			}
		}
	})
}

// addToC combines the sums, and moves R1 on to the next columns.
func (l *listing) addToC(rows, columns int) {
	const c, direct, crossed = 24, 30, 31
	l.op("ADD $operands_scale, R0, R19") // as an offset, it would make the assembler use R27
	l.load("R19", direct, 2)
	for j := range columns {
		l.load("R1", c, rows)
		for i := range rows {
			l.swap(sumOf(rows, i, j, 1))
			l.fmla(c+i, sumOf(rows, i, j, 0), direct)
			l.fmla(c+i, sumOf(rows, i, j, 1), crossed)
		}
		l.store("R1", c, rows)
		l.op("ADD R6, R1")
	}
}

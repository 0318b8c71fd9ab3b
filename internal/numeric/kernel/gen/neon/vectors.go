package main

// axpy emits y += alpha x, where alpha is given by kernel.factorsOf.
func (l *listing) axpy() {
	const y, x, re, im = 0, 8, 30, 31
	l.function("axpyNeon", "y", "x", "length", "alpha")
	l.load("R3", re, 2)
	for _, size := range []int{8, 2, 1} {
		l.groups("R2", size, func() {
			l.load("R0", y, size)
			l.load("R1", x, size)
			for i := range size {
				l.fmla(y+i, x+i, re)
				l.swap(x + i)
				l.fmla(y+i, x+i, im)
			}
			l.store("R0", y, size)
			l.op("ADD $%d, R0", vectorBytes*size)
			l.op("ADD $%d, R1", vectorBytes*size)
		})
	}
	l.op("RET")
}

// combine emits y = Σ alpha_k x_k. The two pairs of factors of a kernel.term have separate sums, so
// the parts are exchanged only once, at the end. That also turns the sign of the second sum.
//
//	R4  the offset in the vectors   R5  the term   R6  its vector
func (l *listing) combine() {
	const x, re, im = 16, 30, 31
	l.function("combineNeon", "y", "length", "terms", "count")
	l.op("MOVD ZR, R4")
	for _, size := range []int{8, 4, 2, 1} {
		l.groups("R1", size, func() {
			l.zero(2 * size)
			l.op("MOVD R2, R5")
			l.repeat("R3", size, func() {
				l.op("MOVD term_x(R5), R6")
				l.op("ADD $term_factors, R5, R7")
				l.op("ADD $term__size, R5")
				l.op("ADD R4, R6")
				l.load("R7", re, 2)
				l.load("R6", x, size)
				for i := range size {
					l.fmla(i, x+i, re)
					l.fmla(size+i, x+i, im)
				}
			})
			for i := range size {
				l.swap(size + i)
				l.arithmetic("fsub", i, i, size+i)
			}
			l.store("R0", 0, size)
			l.op("ADD $%d, R0", vectorBytes*size)
			l.op("ADD $%d, R4", vectorBytes*size)
		})
	}
	l.op("RET")
}

// predict emits dst[i] = Σ_k weights[k] src[i - k stride] for pairs of elements. It rounds each
// product before adding it, as the portable code does.
//
//	R6  the source of the term   R7  its weight
func (l *listing) predict() {
	const term, weight = 8, 31
	l.function("predictNeon", "dst", "src", "pairs", "strideBytes", "weights", "order")
	for _, size := range []int{8, 1} {
		l.groups("R2", size, func() {
			l.zero(size)
			l.op("MOVD R1, R6")
			l.op("MOVD R4, R7")
			l.repeat("R5", size, func() {
				l.op("VLD1R.P 8(R7), [V%d.D2]", weight)
				l.load("R6", term, size)
				l.op("SUB R3, R6")
				for i := range size {
					l.arithmetic("fmul", term+i, term+i, weight)
					l.arithmetic("fadd", i, i, term+i)
				}
			})
			l.store("R0", 0, size)
			l.op("ADD $%d, R0", vectorBytes*size)
			l.op("ADD $%d, R1", vectorBytes*size)
		})
	}
	l.op("RET")
}

//go:build arm64 && !purego

package kernel

// supported lists the levels of this CPU, the best last. Every arm64 CPU has NEON.
func supported() []level { return []level{portable, neon} }

// band multiplies the first of the rows that are left, and returns how many. Five rows go as
// three and two, since a single row needs the most loads for its arithmetic.
func (o *operands) band(_ *Shape, left int) int {
	switch left {
	case 1:
		productNeon1(o)
		return 1
	case 2:
		productNeon2(o)
		return 2
	case 3, 5:
		productNeon3(o)
		return 3
	}
	productNeon4(o)
	return 4
}

func axpy(y []complex128, alpha complex128, x []complex128) {
	if active == portable || len(y) == 0 {
		axpyPortable(y, alpha, x)
		return
	}
	factors := factorsOf(alpha)
	axpyNeon(&y[0], &x[0], len(y), &factors)
}

// combine returns how many elements it has done.
func combine(y []complex128, terms []term) int {
	if active == portable || len(y) == 0 {
		return 0
	}
	combineNeon(&y[0], len(y), &terms[0], len(terms))
	return len(y)
}

// predict returns how many elements it has done.
func predict(dst, src []float64, stride int, weights []float64) int {
	if active == portable || len(dst) < 2 {
		return 0
	}
	predictNeon(&dst[0], &src[0], len(dst)/2, 8*stride, &weights[0], len(weights))
	return len(dst) &^ 1
}

//go:noescape
func productNeon1(o *operands)

//go:noescape
func productNeon2(o *operands)

//go:noescape
func productNeon3(o *operands)

//go:noescape
func productNeon4(o *operands)

//go:noescape
func axpyNeon(y, x *complex128, length int, alpha *[4]float64)

//go:noescape
func combineNeon(y *complex128, length int, terms *term, count int)

//go:noescape
func predictNeon(dst, src *float64, pairs, strideBytes int, weights *float64, order int)

func band(b *Band, y, x, z []complex128) { bandPortable(b, y, x, z) }

func dot(_, _ []complex128) (sum complex128, done int) { return 0, 0 }

func both(t *Tile, height int, y, x *Strip, sums *Lanes, xAdjoint, _ *Strip, _ int) {
	bothPortable(t, height, y, x, sums, xAdjoint)
}

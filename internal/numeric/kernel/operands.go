//go:build (amd64 || arm64) && !purego

package kernel

const elementBytes = 16

// operands is the argument of the assembly products; gen/product.go has the same layout.
// Strides are in bytes.
type operands struct {
	c, a, b                     *complex128
	strideC, strideA            int
	depthStrideB, columnStrideB int
	columns, depth              int
	mask, maskB                 int //nolint:unused // only on amd64: the lanes in use of the last vector of A or C, and of B
	ahead                       *complex128
	aheadRate                   int        // bytes to prefetch for each element of B
	scale                       [4]float64 // factors of A Re(B), and of A Im(B) with its parts exchanged
}

func product(s *Shape, c, a, b, ahead []complex128) {
	if active == portable {
		productPortable(s, c, a, b)
		return
	}
	depth, column := s.strides()
	cross := s.Scale
	if s.Adjoint {
		cross = -cross
	}
	o := operands{
		b: &b[0], ahead: &b[0],
		strideC: elementBytes * s.StrideC, strideA: elementBytes * s.StrideA,
		depthStrideB: elementBytes * depth, columnStrideB: elementBytes * column,
		columns: s.Columns, depth: s.Depth,
		scale: [4]float64{s.Scale, s.Scale, -cross, cross},
	}
	// The first band of rows prefetches, spread evenly over its turns.
	if len(ahead) > 0 {
		o.ahead, o.aheadRate = &ahead[0], elementBytes*len(ahead)/(s.Columns*s.Depth)
	}
	for row := 0; row < s.Rows; o.aheadRate = 0 {
		o.c, o.a = &c[row], &a[row]
		row += o.band(s, s.Rows-row)
	}
}

package kernel

import "math/cmplx"

// Band describes y_j += Σ_d x_(j+d) z_(j + d Stride), for d below Terms: the product of a vector with a band matrix that is
// stored by diagonals. With one term it is the product of two vectors, element by element.
type Band struct {
	Terms, Stride int
	Conjugate     bool // takes the complex conjugate of z
}

// Add adds the product to y, whose length counts.
func (b Band) Add(y, x, z []complex128) {
	if len(y) == 0 || b.Terms <= 0 {
		return
	}
	// The assembly trusts its arguments, so the far ends are checked here.
	_, _ = x[len(y)+b.Terms-2], z[len(y)-1+(b.Terms-1)*b.Stride]
	band(&b, y, x, z)
}

func bandPortable(b *Band, y, x, z []complex128) {
	for d := range b.Terms {
		first, second := x[d:][:len(y)], z[d*b.Stride:][:len(y)]
		for j, v := range second {
			if b.Conjugate {
				v = cmplx.Conj(v)
			}
			y[j] += first[j] * v
		}
	}
}

// Dot returns the sum of x_j times the complex conjugate of z_j. The length of x counts.
func Dot(x, z []complex128) complex128 {
	z = z[:len(x)]
	sum, done := dot(x, z)
	for j := done; j < len(x); j++ {
		sum += x[j] * cmplx.Conj(z[j])
	}
	return sum
}

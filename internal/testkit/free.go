package testkit

import (
	"math"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Free returns G<(t1,t2) and G>(t1,t2) in closed form, for a model without interaction whose
// drives are constant.
func Free(m *model.Model, beta, mu, t1, t2 float64) (lesser, greater []complex128) {
	n, h := m.Sites(), m.Hamiltonian()
	matrix := func() []complex128 { return make([]complex128, n*n) }
	eigen, rho := linalg.NewEigen(n), matrix()
	eigen.Decompose(h.OneBody.Data)
	eigen.Function(rho, func(e float64) float64 { return 1 / (1 + math.Exp(beta*(e-mu))) })
	h.SetTime(0)
	eigen.Decompose(h.OneBody.Data)
	evolution := func(t float64) []complex128 {
		u, imaginary := matrix(), matrix()
		eigen.Function(u, func(e float64) float64 { return real(cmplx.Rect(1, -e*t)) })
		eigen.Function(imaginary, func(e float64) float64 { return imag(cmplx.Rect(1, -e*t)) })
		kernel.Axpy(u, 1i, imaginary)
		return u
	}
	half, whole, lesser, greater := matrix(), matrix(), matrix(), matrix()
	linalg.Mul(n, half, evolution(t1), rho)
	linalg.Mul(n, whole, half, evolution(-t2))
	kernel.Axpy(lesser, 1i, whole)
	copy(greater, lesser)
	kernel.Axpy(greater, -1i, evolution(t1-t2))
	return lesser, greater
}

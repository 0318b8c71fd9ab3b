package linalg

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
)

// Rotate replaces a by P a P†, for the diagonal matrix P of phases.
func Rotate(a, phases []complex128) {
	for j, right := range phases {
		for i, left := range phases {
			a[i+j*len(phases)] *= left * cmplx.Conj(right)
		}
	}
}

// Transform replaces each block a of a list by U a U†. There is one U for all or one for each; nil leaves the list as it is.
func Transform(n int, list, u []complex128) {
	half := make([]complex128, min(len(u), n*n))
	for at := 0; at < len(list) && u != nil; at += n * n {
		Mul(n, half, u[at%len(u):], list[at:])
		clear(list[at:][:n*n])
		kernel.MulAdjointAdd(list[at:], half, u[at%len(u):], n, n, n, 1)
	}
}

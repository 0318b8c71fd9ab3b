// Package timelocal is the equal-time equation of motion that every method shares:
//
//	dρ/dt = -i (F ρ - ρ F†) - (I + I†)
//
// F is a mean field, and I the collision term: zero in Hartree-Fock, a memory integral in the Kadanoff-Baym equations,
// the trace of a two-particle correlation in the GKBA, and Vxc G under an exchange-correlation field. Adams steps it
// implicitly beside a history, and Motion explicitly, together with the variables that close it.
package timelocal

import (
	"math/cmplx"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// Equation is the equation of motion for blocks of one size.
type Equation struct {
	N int
	// bonds, if not nil, are the only elements of F beside its diagonal.
	bonds []model.Bond
}

// Sparse returns the equation for a field that has no elements beside its diagonal and some bonds.
func Sparse(n int, bonds []model.Bond) Equation {
	if 40*(n+2*len(bonds)) > n*n { // the dense kernel is that much faster per element
		return Equation{N: n}
	}
	return Equation{N: n, bonds: append([]model.Bond{}, bonds...)}
}

// Slope sets dρ/dt for as many blocks as ρ has. The collision term may be nil.
func (e Equation) Slope(slope, field, rho, collision []complex128) {
	size := e.N * e.N
	if e.N == 2 && collision == nil {
		pairSlopes(slope, field, rho)
		return
	}
	for at := 0; at < len(rho); at += size {
		z := slope[at:][:size]
		clear(z)
		e.AddProduct(z, field[at:], rho[at:])
		for i, v := range z {
			z[i] = complex(-imag(v), real(v))
			if collision != nil {
				z[i] += collision[at+i]
			}
		}
		linalg.AddAdjoint(e.N, z, 1, -1)
	}
}

// pairSlopes is -i (F ρ - ρ F†) for blocks of two rows, which are too small for the kernel.
func pairSlopes(slope, field, rho []complex128) {
	for at := 0; at < len(rho); at += 4 {
		f, r := (*[4]complex128)(field[at:]), (*[4]complex128)(rho[at:])
		below := f[1]*r[0] + f[3]*r[1] - cmplx.Conj(f[0]*r[2]+f[2]*r[3])
		*(*[4]complex128)(slope[at:]) = [4]complex128{
			complex(2*imag(f[0]*r[0]+f[2]*r[1]), 0), complex(imag(below), -real(below)),
			complex(imag(below), real(below)), complex(2*imag(f[1]*r[2]+f[3]*r[3]), 0),
		}
	}
}

// AddProduct adds F x to y, for matrices with any number of columns.
func (e Equation) AddProduct(y, field, x []complex128) {
	n := e.N
	switch {
	case len(y) == 1:
		y[0] += field[0] * x[0]
	case n == 1:
		kernel.Axpy(y, field[0], x)
	case e.bonds == nil:
		kernel.MulAdd(y, field, x, n, len(y)/n, n, 1)
	default:
		for at := 0; at < len(y); at += n {
			e.addColumn(y[at:][:n], field, x[at:][:n])
		}
	}
}

func (e Equation) addColumn(y, field, x []complex128) {
	for i, v := range x {
		y[i] += field[i*(e.N+1)] * v
	}
	for _, b := range e.bonds {
		y[b.To] += field[b.To+b.From*e.N] * x[b.From]
		y[b.From] += field[b.From+b.To*e.N] * x[b.To]
	}
}

// Bounded reports whether the blocks could still be near density matrices.
func Bounded(rho []complex128) bool { return linalg.MaxAbs(rho) < 2 }

// Package chains has the equilibrium spectra of two infinite chains, from exchange-correlation
// fields that are taken from small clusters: the half-filled Hubbard chain and the spin-½
// Heisenberg antiferromagnet. Equation numbers are those of Aryasetiawan, Density-Functional
// Green Function Theory.
//
// The hopping is 1, and J = -1. Every Green function is kept without its factor ±i, as a
// correlation g(k,t) = ∫ dω A(k,ω) exp(-iωt) for t ≥ 0; g(k,-t) is its conjugate. The Hubbard
// chain's energies count from the chemical potential U/2, which cancels the Hartree term.
package chains

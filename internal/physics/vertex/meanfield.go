package vertex

import (
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
)

// Parts selects terms of the mean field.
type Parts int

// The parts. The two terms of U cancel between equal spins, so U belongs to the Hartree part alone.
const (
	Hartree Parts = 1 << iota
	Exchange
)

// MeanField is the work space of AddMeanField. With the charges q of the spins a and b, and ρ less the vacuum,
//
//	Σ^aa_pq += q_a (pq|rs) Σ_b q_b ρ^bb_sr,     Σ^ab_ps -= q_a q_b (pq|rs) ρ^ab_qr
//
// In a Nambu basis, the exchange between the spins is the pairing potential.
type MeanField struct {
	Vertex
	// Cells, if not nil, numbers the cell of each site, and exchange acts only within a cell.
	Cells []int

	basis          *basis.Basis
	coherent       [][2]int     // the pairs of spins between which ρ has elements
	sigma          []complex128 // the local part
	total, in, out []complex128 // matrices over the sites, for dense integrals
}

// NewMeanField returns the work space for a basis.
func (v Vertex) NewMeanField(b *basis.Basis) *MeanField {
	f := &MeanField{Vertex: v, basis: b, sigma: b.NewLocal(), coherent: [][2]int{{0, 0}, {1, 1}}[:b.Spins()]}
	if b.Mixed() {
		f.coherent = append(f.coherent, [2]int{0, 1}, [2]int{1, 0})
	}
	if v.Dense() {
		f.total, f.in, f.out = make([]complex128, v.sites*v.sites), make([]complex128, v.sites*v.sites), make([]complex128, v.sites*v.sites)
	}
	return f
}

// Add adds parts of the mean field of ρ to a list. local is the local part of ρ, less the vacuum.
func (f *MeanField) Add(dst, rho, local []complex128, parts Parts) {
	clear(f.sigma)
	if f.Dense() {
		f.addDense(local, parts)
	} else if parts&Hartree != 0 {
		f.addOnSite(local)
	}
	for e := range f.eachBeyondU {
		if parts&Hartree != 0 {
			f.addDirect(&e, local)
		}
		if parts&Exchange != 0 {
			f.addExchange(dst, &e, rho, local)
		}
	}
	f.basis.Spread(dst, f.sigma)
}

func (f *MeanField) addOnSite(local []complex128) {
	b := f.basis
	sign := b.Charge(basis.Down)
	for i, u := range f.w.U {
		for _, spins := range f.coherent {
			at, other := b.LocalAt(i, spins[0], i, spins[1]), 1-spins[0]
			if spins[0] == spins[1] {
				f.sigma[at] += complex(sign*u*real(local[b.LocalAt(i, other, i, other)]), 0)
			} else {
				f.sigma[at] -= linalg.Scaled(sign*u, local[at])
			}
		}
	}
}

// bothSpins is Σ_b q_b ρ^bb_sr. Only its real part counts, since (pq|rs) = (pq|sr).
func (f *MeanField) bothSpins(local []complex128, s, r int) float64 {
	return real(f.basis.Element(local, basis.Up, s, r) + f.basis.Element(local, basis.Down, s, r))
}

func (f *MeanField) addDirect(e *Element, local []complex128) {
	potential := e.Value * f.bothSpins(local, e.S, e.R)
	for spin := range f.basis.Spins() {
		f.sigma[f.basis.LocalAt(e.P, spin, e.Q, spin)] += complex(f.basis.Charge(spin)*potential, 0)
	}
}

func (f *MeanField) addExchange(dst []complex128, e *Element, rho, local []complex128) {
	b, within := f.basis, e.Cell == [3]int{}
	if f.Cells != nil && (!within || f.Cells[e.P] != f.Cells[e.S]) {
		return
	}
	for _, spins := range f.coherent {
		left, right := spins[0], spins[1]
		factor, sector := -e.Value*b.Charge(left)*b.Charge(right), b.Sector(left)
		if within {
			f.sigma[b.LocalAt(e.P, left, e.S, right)] += linalg.Scaled(factor, local[b.LocalAt(e.Q, left, e.R, right)])
			continue
		}
		element := b.Between(rho, sector, b.At(e.Q, left, e.R, right), e.Cell)
		b.AddBetween(dst, sector, b.At(e.P, left, e.S, right), e.Cell, linalg.Scaled(factor, element))
	}
}

func (f *MeanField) addDense(local []complex128, parts Parts) {
	b, n := f.basis, f.sites
	for _, spins := range f.coherent {
		left, right := spins[0], spins[1]
		clear(f.total)
		clear(f.in)
		for at := range f.in {
			if left == right && parts&Hartree != 0 {
				f.total[at] = complex(b.Charge(left)*f.bothSpins(local, at%n, at/n), 0)
			}
			if parts&Exchange != 0 {
				f.in[at] = linalg.Scaled(b.Charge(left)*b.Charge(right), local[b.LocalAt(at%n, left, at/n, right)])
			}
		}
		f.contract()
		for at, v := range f.out {
			f.sigma[b.LocalAt(at%n, left, at/n, right)] += v
		}
	}
}

// contract sets out_pq = Σ_rs (pq|rs) total_sr - (ps|rq) in_sr.
func (f *MeanField) contract() {
	n, v := f.sites, f.w.Integrals
	clear(f.out)
	for r := range n {
		for s := range n {
			total, own := real(f.total[s+r*n]), f.in[s+r*n]
			for q := range n {
				out, direct, exchange := f.out[q*n:][:n], v[n*(q+n*(r+n*s)):][:n], v[n*(s+n*(r+n*q)):][:n]
				for p := range out {
					out[p] += complex(direct[p]*total, 0) - linalg.Scaled(exchange[p], own)
				}
			}
		}
	}
}

// Restricted returns parts of the mean field for the ρ of one spin, in a finite system whose spins are alike.
func (v Vertex) Restricted(rho []complex128, parts Parts) []complex128 {
	sigma := make([]complex128, len(rho))
	v.NewMeanField(basis.Finite(v.sites, basis.Restricted)).Add(sigma, rho, rho, parts)
	return sigma
}

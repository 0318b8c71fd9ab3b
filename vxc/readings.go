package vxc

import (
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
)

// readings is a line whose G and hole are measured in a state, at the end of each step.
type readings struct {
	plain
	*problem
	sectors []*reading // a column has one
}

// reading is G of one spin with its hole. Unless the whole hole is asked for, it keeps only the sums that the field needs.
type reading struct {
	n         int
	couplings model.Interaction

	g         []complex128
	onTop     []complex128 // the hole of the opposite spin on the electron's own site, times G
	intersite []complex128 // the part of F from V
	hole      [2][]complex128
}

// reset sets so many sectors to zero.
func (l *readings) reset(sectors int) {
	for len(l.sectors) < sectors {
		r := &reading{n: l.n, couplings: l.model.Hamiltonian().Interaction}
		if l.sampling.Hole {
			r.hole = l.newHole()
		}
		l.sectors = append(l.sectors, r)
	}
	for _, r := range l.sectors {
		r.g, r.onTop, r.intersite = zeroed(r.g, l.n*l.n), zeroed(r.onTop, l.n*l.n), zeroed(r.intersite, l.n*l.n)
		clear(r.hole[0])
		clear(r.hole[1])
	}
}

// add takes G_ij with the density of site k put before c_i. Calls for different j may run at the same time.
func (r *reading) add(i, j, k int, sameSpin bool, value complex128) {
	at, spin := i+j*r.n, 1
	if sameSpin {
		spin = 0
	} else if k == i {
		r.onTop[at] += value
	}
	for _, v := range r.couplings.Couplings(i) {
		if v.Site == k {
			r.intersite[at] += linalg.Scaled(v.Value, value)
		}
	}
	if r.hole[spin] != nil {
		r.hole[spin][at+k*len(r.g)] += value
	}
}

// connect takes the products of G with the densities off what add has taken, which may be only the diagonal.
func (r *reading) connect(same, opposite []float64, diagonal bool) {
	for at, g := range r.g {
		i := at % r.n
		if diagonal && at != i*(r.n+1) {
			continue
		}
		r.onTop[at] -= linalg.Scaled(opposite[i], g)
		for _, v := range r.couplings.Couplings(i) {
			r.intersite[at] -= linalg.Scaled(v.Value*(same[v.Site]+opposite[v.Site]), g)
		}
	}
	for spin, densities := range [2][]float64{same, opposite} {
		for k := 0; k < r.n && r.hole[spin] != nil; k++ {
			kernel.Axpy(r.hole[spin][k*len(r.g):][:len(r.g)], complex(-densities[k], 0), r.g)
		}
	}
}

func (l *readings) of(sector int) *reading { return l.sectors[min(sector, len(l.sectors)-1)] }

func (l *readings) green(sector int) []complex128 { return l.of(sector).g }

func (l *readings) product(st *stage, f, _, _, _ []complex128) {
	r := l.of(st.sector)
	for at := range r.g {
		f[at] += linalg.Scaled(st.h.Interaction.U[at%l.n], r.onTop[at]) + r.intersite[at]
	}
}

func (l *readings) addHole(st *stage, hole [2][]complex128, _, _ []complex128) {
	for spin := range hole {
		kernel.Axpy(hole[spin], 1, l.of(st.sector).hole[spin])
	}
}

package vxc

import (
	"math/cmplx"
	"sort"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// tiling is one way to cut the chain. The chain's excitations are the columns of a matrix S over
// the poles of all tiles. With the hopping T between tiles,
//
//	i dS/dt = Q† T Q S,     B = Q S
type tiling struct {
	*problem
	tiles         []tile
	poles, filled int // filled are the first columns, which lie below the chemical potential

	b, rs [stageCount][]complex128 // Q S and R S
}

// kept is the number of columns of S: densities need only the filled ones.
func (tl *tiling) kept() int {
	if len(tl.sampling.From) == 0 {
		return tl.filled
	}
	return tl.poles
}

// diagonalise returns the initial S: the eigenvectors of the poles plus Q† T Q.
func (tl *tiling) diagonalise(st *stage, sets []*poleSet) []complex128 {
	n, count := tl.n, tl.poles
	q, matrix := make([]complex128, n*count), make([]complex128, count*count)
	for _, t := range tl.tiles {
		for a := range t.poles {
			copy(q[t.first+(t.pole+a)*n:][:t.width], sets[t.cluster].q[a*t.width:])
		}
	}
	tl.couple(st, sets, matrix, q)
	for _, t := range tl.tiles {
		for a, energy := range sets[t.cluster].energies {
			matrix[(t.pole+a)*(count+1)] += complex(energy, 0)
		}
	}
	energies, vectors := linalg.NewEigen(count).Decompose(matrix)
	centre, _ := tl.centre()
	tl.filled = sort.SearchFloat64s(energies, centre)
	return vectors[:count*tl.kept()]
}

// project sets B and R S for a stage.
func (tl *tiling) project(st *stage, sets []*poleSet, s []complex128) {
	tl.b[st.index], tl.rs[st.index] = zeroed(tl.b[st.index], tl.n*tl.kept()), zeroed(tl.rs[st.index], tl.n*tl.kept())
	for _, t := range tl.tiles {
		shape := kernel.Shape{Rows: t.width, Columns: tl.kept(), Depth: t.poles, StrideC: tl.n, StrideA: t.width, StrideB: tl.poles, Scale: 1}
		if tl.kept() > 0 {
			kernel.Product(&shape, tl.b[st.index][t.first:], sets[t.cluster].q, s[t.pole:], nil)
			kernel.Product(&shape, tl.rs[st.index][t.first:], sets[t.cluster].r, s[t.pole:], nil)
		}
	}
}

// couple sets out = Q† T b. T joins the last site of each tile to the first of the next.
func (tl *tiling) couple(st *stage, sets []*poleSet, out, b []complex128) {
	clear(out)
	var row [2 * 300]complex128 // the poles of the widest tile
	for _, t := range tl.tiles {
		for _, edge := range [2][2]int{{t.first, t.first - 1}, {t.first + t.width - 1, t.first + t.width}} {
			site, beyond := edge[0], edge[1]
			if beyond < 0 || beyond == tl.n {
				continue
			}
			for a := range t.poles {
				row[a] = cmplx.Conj(sets[t.cluster].q[site-t.first+a*t.width]) * st.h.OneBody.At(site, beyond)
			}
			for column := range len(out) / tl.poles {
				kernel.Axpy(out[t.pole+column*tl.poles:][:t.poles], b[beyond+column*tl.n], row[:])
			}
		}
	}
}

package testkit

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/model"
)

// RandomMolecule has no symmetry beyond that of real orbitals: a dense h, integrals of both signs
// in proportion to the coupling, a field along x, and a kick along y.
func RandomMolecule(n int, coupling float64) model.Spec {
	random := Seeded(uint64(n))
	symmetric := func(size int, scale float64) [][]float64 {
		rows := make([][]float64, size)
		for i := range rows {
			rows[i] = make([]float64, size)
			for j := range i + 1 {
				rows[i][j] = scale * (2*random.Float64() - 1)
				rows[j][i] = rows[i][j]
			}
		}
		return rows
	}
	h, pairs := symmetric(n, 0.5), symmetric(n*n, 0.4*coupling)
	c := &model.Molecule{Core: 0.7, Integrals: make([]float64, n*n*n*n), Positions: [3][][]float64{symmetric(n, 1), symmetric(n, 1)}}
	for at := range c.Integrals {
		p, q, r, s := at%n, at/n%n, at/(n*n)%n, at/(n*n*n)
		c.Integrals[at] = pairs[min(p, q)+n*max(p, q)][min(r, s)+n*max(r, s)]
		if p == q && r == s {
			c.Integrals[at] += 0.5 * coupling
		}
	}
	for i := range n {
		h[i][i] += float64(i) - float64(n-1)/2
	}
	return model.Spec{H: complexRows(h), Molecule: c, Drives: []model.Drive{
		{Term: model.Field, Value: func(t float64) float64 { return 0.6 * math.Cos(2*t) }},
		{Term: model.Field, Axis: 1, Kick: 0.4},
	}}
}

func complexRows(rows [][]float64) [][]complex128 {
	result := make([][]complex128, len(rows))
	for i, row := range rows {
		for _, v := range row {
			result[i] = append(result[i], complex(v, 0))
		}
	}
	return result
}

// RotatedChain is one system written twice.
type RotatedChain struct {
	Lattice  model.Spec // an uneven Hubbard chain with V, under a field
	Molecule model.Spec // the same in the orbitals of a random real rotation
	orbitals *mat.Dense // as columns
}

// NewRotatedChain has U and V in proportion to the coupling.
func NewRotatedChain(n int, coupling float64) RotatedChain {
	random, h, x := Seeded(7), mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	c := RotatedChain{orbitals: mat.NewDense(n, n, nil), Lattice: model.Spec{Shape: []int{n}, Hopping: 1, NeighbourV: 0.3 * coupling, Drives: []model.Drive{
		{Term: model.Field, Value: func(t float64) float64 { return 0.5 * math.Cos(2*t) }},
	}}}
	var qr mat.QR
	c.orbitals.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, c.orbitals)
	qr.Factorize(c.orbitals)
	qr.QTo(c.orbitals)

	w := mat.NewDense(n, n, nil) // (ii|jj)
	for i := range n {
		c.Lattice.OnSite, c.Lattice.U = append(c.Lattice.OnSite, random.Float64()-0.5), append(c.Lattice.U, coupling*(0.5+random.Float64()))
		h.Set(i, i, c.Lattice.OnSite[i])
		w.Set(i, i, c.Lattice.U[i])
		x.Set(i, i, float64(i)-float64(n-1)/2)
		for _, j := range []int{i - 1, i + 1} {
			if j >= 0 && j < n {
				h.Set(i, j, -1)
				w.Set(i, j, c.Lattice.NeighbourV)
			}
		}
	}
	densities := mat.NewDense(n, n*n, nil)
	densities.Apply(func(i, pair int, _ float64) float64 { return c.orbitals.At(i, pair%n) * c.orbitals.At(i, pair/n) }, densities)
	var integrals mat.Dense
	integrals.Product(densities.T(), w, densities)
	c.Molecule = model.Spec{H: complexRows(c.rotate(h)), Drives: c.Lattice.Drives, Molecule: &model.Molecule{
		Integrals: integrals.RawMatrix().Data, Positions: [3][][]float64{c.rotate(x)},
	}}
	return c
}

func (c RotatedChain) rotate(a mat.Matrix) (rows [][]float64) {
	var rotated mat.Dense
	rotated.Product(c.orbitals.T(), a, c.orbitals)
	for i := range rotated.RawMatrix().Rows {
		rows = append(rows, rotated.RawRowView(i))
	}
	return rows
}

// OnSites takes a list of the molecule's matrices back to the lattice.
func (c RotatedChain) OnSites(matrices [][]complex128) (result [][]complex128) {
	n, _ := c.orbitals.Dims()
	for _, a := range matrices {
		back := make([]complex128, n*n)
		for at := range back {
			for pair, v := range a {
				back[at] += complex(c.orbitals.At(at%n, pair%n)*c.orbitals.At(at/n, pair/n), 0) * v
			}
		}
		result = append(result, back)
	}
	return result
}

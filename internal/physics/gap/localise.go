package gap

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// localised returns a molecule in the orbitals that maximise Σ (pp|pp), with their coefficients (Edmiston and Ruedenberg, Rev. Mod. Phys. 35,
// 457). Those are its sites, in which a potential is local, whatever orbitals the file has. Any other model stays as it is, and so does
// a molecule whose orbitals have Zeeman fields of their own.
func localised(m *model.Model) (*model.Model, [][]float64, error) {
	given, h, n := m.Molecule(), m.Hamiltonian(), m.Sites()
	if given == nil || len(slices.Compact(slices.Clone(h.Splitting))) > 1 {
		return m, nil, nil
	}
	integrals, oneBody, coefficients := slices.Clone(given.Integrals), make([]float64, n*n), make([]float64, n*n)
	for at, v := range h.OneBody.Data {
		oneBody[at] = real(v)
	}
	for p := range n {
		coefficients[p*(n+1)] = 1
	}
	const mostSweeps = 1000
	for sweep, turned := 0, true; turned && sweep < mostSweeps; sweep++ {
		turned = false
		for at := range n * n {
			if p, q := at%n, at/n; p < q {
				angle := bestAngle(integrals, n, p, q)
				turned = turned || math.Abs(angle) > 1e-11
				turn(integrals, n, 4, p, q, angle)
				turn(oneBody, n, 2, p, q, angle)
				turn(coefficients, n, 1, p, q, angle)
			}
		}
	}
	spec, orbitals := model.Spec{Molecule: &model.Molecule{Core: given.Core, Integrals: integrals}}, make([][]float64, n)
	for p := range n {
		spec.H = append(spec.H, make([]complex128, n))
		for q := range n {
			spec.H[p][q], orbitals[p] = complex((oneBody[p+q*n]+oneBody[q+p*n])/2, 0), append(orbitals[p], coefficients[p+q*n])
		}
	}
	if h.Splitting != nil {
		spec.Zeeman = []model.Vector{{0, 0, h.Splitting[0]}}
	}
	local, err := model.New(spec)
	return local, orbitals, err
}

// bestAngle is that of the rotation of two orbitals that raises the sum most.
func bestAngle(integrals []float64, n, p, q int) float64 {
	at := func(a, b, c, d int) float64 { return integrals[a+n*(b+n*(c+n*d))] }
	a, b := at(p, q, p, q)-(at(p, p, p, p)+at(q, q, q, q)-2*at(p, p, q, q))/4, at(p, p, p, q)-at(q, q, p, q)
	if math.Hypot(a, b) <= 1e-10*math.Abs(at(p, p, p, p)) { // all angles are as good
		return 0
	}
	return math.Atan2(b, -a) / 4
}

// turn rotates the orbitals p and q in the first so many indices of a tensor.
func turn(tensor []float64, n, indices, p, q int, angle float64) {
	sin, cos := math.Sincos(angle)
	for stride := 1; indices > 0; stride, indices = stride*n, indices-1 {
		for at := range tensor {
			if other := at + (q-p)*stride; at/stride%n == p {
				tensor[at], tensor[other] = cos*tensor[at]+sin*tensor[other], cos*tensor[other]-sin*tensor[at]
			}
		}
	}
}

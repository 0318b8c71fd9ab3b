package theory

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
)

// rotation is an integer matrix that takes lattice vectors to lattice vectors.
type rotation [3][3]int

func (m *rotation) determinant() (sum int) {
	for i := range 3 {
		sum += m[0][i] * (m[1][(i+1)%3]*m[2][(i+2)%3] - m[1][(i+2)%3]*m[2][(i+1)%3])
	}
	return sum
}

// image returns the k point at which a function with this symmetry has the same value as at k.
func (m *rotation) image(mesh []int, k int) (image int) {
	var n [3]int
	for axis, length := range mesh {
		n[axis], k = k%length, k/length
	}
	stride := 1
	for axis, length := range mesh {
		turned := n[0]*m[0][axis] + n[1]*m[1][axis] + n[2]*m[2][axis]
		image, stride = image+(turned%length+length)%length*stride, stride*length
	}
	return image
}

// rotations returns those that leave the mesh, the Hamiltonian and every drive as they are.
func (p *Problem) rotations() (group []rotation) {
	mesh := p.Model.KPoints()
	if p.Model.Momenta() < 3 || slices.ContainsFunc(p.Own, func(t selfenergy.Term) bool { return t.Traits().Range == selfenergy.AllCells }) {
		return nil
	}
	var choose func(m rotation, element int)
	choose = func(m rotation, element int) {
		if element == len(mesh)*len(mesh) {
			if d := m.determinant(); d*d == 1 && p.Model.Symmetric(m) {
				group = append(group, m)
			}
			return
		}
		i, j := element/len(mesh), element%len(mesh)
		for m[i][j] = -1; m[i][j] <= 1; m[i][j]++ {
			if m[i][j] == 0 || mesh[i] == mesh[j] {
				choose(m, element+1)
			}
		}
	}
	choose(rotation{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, 0)
	return group
}

// Classes returns, for each k point, the first that the symmetries of the run make equal to it, or nil if there are none. y begins
// with the blocks of the initial state, which may have broken some; nil stands for one that has not.
func (p *Problem) Classes(y []complex128) []int {
	mesh, points, s := p.Model.KPoints(), p.Model.Momenta(), p.System()
	group := slices.DeleteFunc(p.rotations(), func(m rotation) bool {
		for i := 0; i < s.Blocks() && len(y) >= s.Size() && !p.Strong(); i++ { // the pseudo-particles have no momentum
			if !(linalg.Distance(s.Block(y, i/points, i%points), s.Block(y, i/points, m.image(mesh, i%points))) < 1e-10) {
				return true
			}
		}
		return false
	})
	if len(group) < 2 {
		return nil
	}
	classes := make([]int, points)
	for k := range classes {
		classes[k] = k
		for _, m := range group {
			classes[k] = min(classes[k], m.image(mesh, k))
		}
		classes[k] = classes[classes[k]]
	}
	return classes
}

// Distinct estimates the share of the k points that are the first of their class.
func (p *Problem) Distinct() float64 {
	const countable = 1 << 14
	points := p.Model.Momenta()
	if points > countable {
		return min(1, 1.1/float64(len(p.rotations())))
	}
	classes := p.Classes(nil)
	if classes == nil {
		return 1
	}
	slices.Sort(classes)
	return float64(len(slices.Compact(classes))) / float64(points)
}

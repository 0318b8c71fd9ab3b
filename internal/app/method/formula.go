package method

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync/atomic"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/vxc"
)

// element is where a formula for Vxc_ij is evaluated: between two rows of a block.
type element struct {
	*vxc.Point
	basis *basis.Basis
	i, j  int
}

func (e element) site(row int) int { return e.basis.Site(row) }

func (e element) density(row int, down float64) float64 {
	return e.Occupations[basis.Up][e.site(row)] + down*e.Occupations[basis.Down][e.site(row)]
}

// spin is +1 or -1, or 0 if the spins are alike.
func (e element) spin(row int) float64 {
	if e.basis.Mixed() {
		return float64(1 - 2*(row%2))
	}
	return float64(e.Spin)
}

// variables has no plain i, which would be taken for the imaginary unit.
func variables(branch contour.Branch, m *model.Model) waveform.Variables[element] {
	hbar := m.Hbar()
	v := waveform.Variables[element]{
		"site_i": func(e element) float64 { return float64(e.site(e.i) + 1) },
		"site_j": func(e element) float64 { return float64(e.site(e.j) + 1) },
		"n_i":    func(e element) float64 { return e.density(e.i, 1) },
		"n_j":    func(e element) float64 { return e.density(e.j, 1) },
		"m_i":    func(e element) float64 { return e.density(e.i, -1) },
		"m_j":    func(e element) float64 { return e.density(e.j, -1) },
		"spin_i": func(e element) float64 { return e.spin(e.i) },
		"spin_j": func(e element) float64 { return e.spin(e.j) },
		"u":      func(e element) float64 { return hbar * e.Hamiltonian.Interaction.U[e.site(e.i)] },
	}
	var momenta []float64
	for point := range m.Momenta() {
		momenta = output.Momenta(momenta, m, point)
	}
	for axis := 0; axis < m.Dimensions() && momenta != nil; axis++ {
		v[output.MomentumNames(m)[axis]] = func(e element) float64 { return momenta[e.Momentum*m.Dimensions()+axis] }
	}
	if branch == contour.Imaginary {
		v["tau"] = func(e element) float64 { return e.Time / hbar }
	} else {
		v["t"], v["t_prime"] = func(e element) float64 { return e.Time }, func(e element) float64 { return e.Prime }
	}
	return v
}

// elements are some of the points at which a run will evaluate its formulas on a branch, with every site half filled.
func elements(f *runfile.File, branch contour.Branch) iter.Seq[element] {
	const times = 64
	b, end := basisOf(f), f.Grid.Time(f.Grid.Steps)
	if branch == contour.Imaginary {
		end = min(f.Initial.Beta, 1e3)
	}
	return func(yield func(element) bool) {
		n, half := b.N, slices.Repeat([]float64{0.5}, b.Sites)
		p := &vxc.Point{Branch: branch, Occupations: [2][]float64{half, half}, Hamiltonian: f.Model.Hamiltonian()}
		for k := range times {
			p.Time = end * (float64(k) + 1/math.Phi) / times
			p.Spin, p.Momentum = b.SpinOf(k%b.Sectors), k*b.Momenta/times
			for at := range min(n*n, 4096) {
				p.Prime = p.Time * float64((k+at)%4) / 3
				if !yield(element{p, b, at % n, at / n}) {
					return
				}
			}
		}
	}
}

// formula is the field on one branch.
type formula struct {
	key   string
	parts []func(element) float64 // the real part and, if it is given, the imaginary part
}

func readFormula(f *runfile.File, branch contour.Branch) formula {
	t, v := f.Method(), formula{key: branch.String()}
	texts, hbar := t.Formulas(v.key), f.Model.Hbar()
	if len(texts) > 2 {
		t.Fail(v.key, `must be one formula, or two for the real and the imaginary part: ["cos(t)", "sin(t)"]`)
	}
	for _, text := range texts {
		part, err := variables(branch, f.Model).Compile(text)
		if err != nil {
			t.Fail(v.key, "%v", err)
			continue
		}
		v.parts = append(v.parts, func(e element) float64 { return part(e) / hbar })
		f.Doubt(t, v.key, variables(branch, f.Model).Doubts(text, elements(f, branch)))
	}
	return v
}

func readFormulaMethod(f *runfile.File, o Output) Method {
	t, lesser := f.Method(), readFormula(f, contour.Lesser)
	formulas := map[contour.Branch]formula{contour.EqualTime: lesser, contour.Lesser: lesser, contour.Greater: lesser}
	for _, branch := range []contour.Branch{contour.Greater, contour.Imaginary} {
		if t.Has(branch.String()) {
			formulas[branch] = readFormula(f, branch)
		}
	}
	start := readStart(f, o, t.Has("imaginary"))
	method := underField(descriptor.FormulaField, nil, o)
	method.New = func(m *model.Model, initial model.Initial, grid contour.Grid, settings Settings) (_ Stepper, err error) {
		s := &formulaStepper{formulas: formulas, basis: basis.New(m, basis.KindOf(m, initial))}
		s.Stepper, err = vxc.New(m, initial, grid, vxc.Custom{Start: start, Potential: s.potential}, vxc.Options{Sampling: settings.Sampling, Threads: settings.Threads})
		return s, err
	}
	return method
}

// formulaStepper is the stepper under a field of formulas. It stops at the first one that is not finite, and names it.
type formulaStepper struct {
	*vxc.Stepper
	basis    *basis.Basis
	formulas map[contour.Branch]formula
	fault    atomic.Pointer[model.Error]
}

// maxField bounds a formula, as it does any other energy.
const maxField = 1e9

func (s *formulaStepper) potential(v contour.Matrix, p *vxc.Point) {
	f := s.formulas[p.Branch]
	for at := range v.Data {
		var value [2]float64
		for k, part := range f.parts {
			e := element{p, s.basis, at % v.N, at / v.N}
			value[k] = part(e)
			if !(math.Abs(value[k]) <= maxField) {
				s.blame(f.key, e, value[k])
			}
		}
		v.Data[at] = complex(value[0], value[1])
	}
}

// blame records a value that is not finite, unless the state has diverged before it.
func (s *formulaStepper) blame(key string, e element, value float64) {
	if !(linalg.MaxAbs(e.Density.Data) < 10) {
		return
	}
	place := fmt.Sprintf("t = %.6g, t_prime = %.6g", e.Time, e.Prime)
	if e.Branch == contour.Imaginary {
		place = fmt.Sprintf("tau = %.6g", e.Time)
	}
	s.fault.CompareAndSwap(nil, &model.Error{Key: "method." + key, Reason: fmt.Sprintf(
		"the formula is not finite at %s, site_i = %d, site_j = %d: it gives %.3g, and the limit is ±%g; give it a value there, as in t > 0 ? sin(t)/t : 1",
		place, e.site(e.i)+1, e.site(e.j)+1, value, maxField)})
}

// Start implements propagate.Stepper.
func (s *formulaStepper) Start(ctx context.Context) (propagate.Equilibrium, error) {
	e, err := s.Stepper.Start(ctx)
	if fault := s.fault.Load(); fault != nil {
		return e, fault
	}
	return e, err
}

// Step implements propagate.Stepper.
func (s *formulaStepper) Step(slice *propagate.Slice) error {
	err := s.Stepper.Step(slice)
	if fault := s.fault.Load(); fault != nil {
		return &propagate.DivergenceError{Time: slice.Time, Cause: fault.Error()}
	}
	return err
}

package theory

import (
	"math/cmplx"
	"sync"

	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	"github.com/keldysh-go/keldysh/model"
)

// factored is a series with the eigenvectors of its interaction, if those are the better operators: a dense
// interaction often has a lower rank, and no kick tells neutral operators apart.
type factored struct {
	channel.Series
	eigen func() *vertex.Eigen // may be nil
}

func (p *Problem) factorise() (list []*factored) {
	system := p.System()
	for _, s := range p.Channel.Series(system.Vertex.Vertex, system.Basis) {
		f := &factored{Series: s}
		if s.Dense && s.Neutral() {
			f.eigen = sync.OnceValue(s.Diagonalise)
		}
		list = append(list, f)
	}
	return list
}

// series is the term of a channel.Series, with a χ for each momentum:
//
//	χ = P + P D χ,     W = D χ D
type series struct {
	setting
	*factored
	layout *history.Layout

	// D is a diagonal, of which U gives a part, and perhaps a matrix for each momentum, which no drive changes.
	fixed, first []float64 // the diagonal without U, and with that of the first argument
	diagonal     *twotime.Timeline[float64]
	static       [][]complex128

	chi                   *twotime.Volterra // nil unless it is resummed
	x, half, screened     []*history.Row    // χ, χ D and W
	bubble, closing       *products
	toEigen, fromEigen    *twotime.Sweep // nil without eigenvectors
	setKernels, setScreen *twotime.Sweep
}

func newSeries(s setting, f *factored) term {
	t := &series{setting: s, factored: f}
	t.setInteraction()
	n, set := len(t.fixed), twotime.Mesh(1, s.momenta())
	if spansCells(f.Factors) {
		set = set.Whole()
	}
	t.layout, t.screened = s.space.Layout(n), s.space.NewRows(n, set)
	var p []*history.Row
	if f.Resum {
		t.chi = s.space.NewVolterra(t.kind(), set, t.setSource)
		p, t.x, t.half = t.chi.Q, t.chi.X, t.chi.K // K is free once χ is solved
		t.setKernels = s.space.NewSweep(n, set, func(q int, piece history.Piece) { t.timesVertex(t.chi.K[q], t.chi.Q[q], q, piece) })
	} else {
		p, t.half = s.space.NewRows(n, set), s.space.NewRows(n, set)
		t.x = p
	}
	t.setScreen = s.space.NewSweep(n, set, t.screen)
	w := t.screened
	if f.eigen != nil && !s.space.Dry {
		w = t.rotateInto(p)
		p = w
	}
	t.bubble, t.closing = newBubble(s, f.Factors, p), newClosing(s, f.Factors, w, f.Weight)
	return t
}

func (t *series) kind() twotime.Kind {
	kind := twotime.Kind{N: len(t.fixed), Statistics: dlr.Bosons}
	if !t.Neutral() {
		kind.Angle = func(angles []float64, operator int) float64 { return t.Angle(t.system.Basis, angles, operator) }
	}
	return kind
}

func (t *series) setInteraction() {
	t.fixed = make([]float64, len(t.Operators))
	switch {
	case t.space.Dry:
		return
	case t.eigen != nil:
		t.fixed = t.eigen().Signs
	case t.Coupled:
		t.setCouplings()
	}
	t.first = make([]float64, len(t.fixed))
	t.setDiagonal(t.first, t.system.H.Interaction.U, true)
	t.diagonal = twotime.NewTimeline(t.space, t.first)
	t.steps = append(t.steps, func(step int) { t.setDiagonal(t.diagonal.At(step), t.system.H.Interaction.U, true) })
}

func (t *series) setCouplings() {
	n, local := len(t.fixed), true
	var between []model.Coupling // with the element in the place of the site
	for a, couplings := range t.Couplings() {
		for _, c := range couplings {
			if c.Site == a && c.Cell == [3]int{} {
				t.fixed[a] += c.Value
				continue
			}
			between, local = append(between, model.Coupling{Site: a + n*c.Site, Cell: c.Cell, Value: c.Value}), local && c.Cell == [3]int{}
		}
	}
	for q := 0; q < t.momenta() && between != nil; q++ {
		if q > 0 && local {
			t.static = append(t.static, t.static[0])
			continue
		}
		matrix := make([]complex128, n*n)
		for _, c := range between {
			matrix[c.Site] += linalg.Scaled(c.Value, cmplx.Conj(t.system.Phases(c.Cell)[q]))
		}
		t.static = append(t.static, matrix)
	}
}

// setDiagonal sets the diagonal of D for a U, with the rest of the interaction or without.
func (t *series) setDiagonal(diagonal, u []float64, whole bool) {
	clear(diagonal)
	if whole {
		copy(diagonal, t.fixed)
	}
	for a := range diagonal {
		if o := &t.Operators[a]; o.PerU != 0 {
			diagonal[a] += o.PerU * u[o.Site]
		}
	}
}

// rotateInto returns the rows in which the formulas have P and W over the operators, and sets up their way to the eigenvectors.
func (t *series) rotateInto(p []*history.Row) []*history.Row {
	e, n, m, one := t.eigen(), len(t.Operators), len(t.fixed), twotime.Copies(1)
	wide, half, layout := t.space.NewRows(n, one), t.space.NewRows(n, one), t.space.Layout(n)
	// sandwich sets each block of out, with so many rows, to left in right.
	sandwich := func(out, in, half, left, right []complex128, rows, inner int) {
		clear(out)
		clear(half)
		kernel.MulAdd(half, left, in, rows, len(in)/inner, inner, 1)
		for j := range len(in) / (inner * inner) {
			kernel.MulAdd(out[j*rows*rows:], half[j*rows*inner:], right, rows, rows, inner, 1)
		}
	}
	t.toEigen = t.space.NewSweep(n, one, func(_ int, piece history.Piece) {
		for c, out := range t.layout.Parts(p[0], piece) {
			sandwich(out, layout.Parts(wide[0], piece)[c], layout.Parts(half[0], piece)[c], e.Transposed, e.Vectors, m, n)
		}
	})
	t.fromEigen = t.space.NewSweep(n, one, func(_ int, piece history.Piece) {
		for c, out := range layout.Parts(wide[0], piece) {
			sandwich(out, t.layout.Parts(t.screened[0], piece)[c], layout.Parts(half[0], piece)[c], e.Vectors, e.Transposed, n, m)
		}
	})
	return wide
}

func (t *series) setSource() {
	t.bubble.Apply(false)
	if t.toEigen != nil {
		t.toEigen.Apply()
	}
	if t.chi != nil {
		t.setKernels.Apply()
	}
}

func (t *series) sigma(add bool) {
	if t.chi != nil {
		t.chi.Solve()
	} else {
		t.setSource()
	}
	t.setDiagonal(t.first, t.left.U, t.leftWhole)
	t.setScreen.Apply()
	if t.fromEigen != nil {
		t.fromEigen.Apply()
	}
	t.closing.Apply(add)
}

// timesVertex sets a piece of dst to that of x times D at the second argument.
func (t *series) timesVertex(dst, x *history.Row, q int, p history.Piece) {
	n, diagonal := t.layout.N, t.diagonal.Over(p)
	for c, out := range t.layout.Parts(dst, p) {
		in := t.layout.Parts(x, p)[c]
		for j := 0; j*n < len(out); j++ {
			for i, v := range in[j*n:][:n] {
				out[i+j*n] = linalg.Scaled(diagonal[j], v)
			}
		}
		for at := 0; at < len(out) && t.static != nil; at += n * n {
			kernel.MulAdd(out[at:], in[at:], t.static[q], n, n, n, 1)
		}
	}
}

func (t *series) screen(q int, p history.Piece) {
	t.timesVertex(t.half[q], t.x[q], q, p)
	for c, out := range t.layout.Parts(t.screened[q], p) {
		in := t.layout.Parts(t.half[q], p)[c]
		copy(out, in)
		linalg.ScaleRows(out, t.first)
		if t.leftWhole && t.static != nil {
			kernel.MulAdd(out, t.static[q], in, t.layout.N, len(out)/t.layout.N, t.layout.N, 1)
		}
	}
}

func (*series) measure(m *measurement) { m.interaction() }

func (t *series) traits() traits {
	n, momenta := float64(len(t.fixed)), float64(t.momenta())
	own := traits{functional: secondOrder, plainFlops: momenta * productFlops(t.Factors, t.system.N)}
	if t.Coupled {
		own.kernelFlops = momenta * 16 * 5 * n * n * n
		own.plainFlops += momenta * 300 * n * n
	}
	if t.chi != nil {
		own.functional = Functional{Pairs: t.Name, Weight: t.Weight, Ratios: t.chi.Ratios, Energy: 0.5}
	}
	return own
}

package theory

import (
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/history"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// pointwiseWorker is the argument of a self-energy, for one goroutine.
type pointwiseWorker struct {
	pair     selfenergy.Pair
	backward [2]contour.Matrix
	_        [64]byte // keeps two workers off one cache line
}

// newPointwise calls a self-energy for one pair of times after another. after, which may be nil, then gets each block of Σ.
func newPointwise(s setting, sigma selfenergy.Local, after func(contour.Matrix, *selfenergy.Pair)) *twotime.Formula {
	n, spins := s.system.N, s.system.Sectors
	workers := make([]pointwiseWorker, s.space.Pool.Threads())
	for i := range workers {
		for spin := range spins {
			workers[i].backward[spin] = contour.Matrix{N: n, Data: make([]complex128, n*n, n*n+8)}
		}
		if after != nil && s.space.Beta() > 0 {
			workers[i].pair.Beta, workers[i].pair.Mu = s.space.Beta(), s.space.Mu
		}
	}
	return s.formula(s.out, s.g, func(r *twotime.Run) {
		w := &workers[r.Worker]
		p := &w.pair
		p.Left, p.Later, p.Cell = selfenergy.Vertex{Point: s.space.Point(false, s.space.Step), Interaction: s.left}, r.Later, r.Cell
		p.Right.Interaction = s.system.H.Interaction
		for j := r.From; j < r.To; j++ {
			block := func(list []complex128) contour.Matrix { return contour.Matrix{N: n, Data: list[(j-r.From)*n*n:][:n*n]} }
			p.Right.Point, p.Right.Interaction.U = s.space.Point(r.Mixed, j), s.u.Over(history.Piece{Mixed: r.Mixed, From: j, To: j + 1})
			for spin := range spins {
				linalg.Adjoint(n, w.backward[spin].Data, block(r.Reverse[spin]).Data, r.Sign[spin])
			}
			for spin := range spins {
				opposite, out := spins-1-spin, block(r.Out[spin])
				p.Spin = model.Spin(opposite - spin)
				p.Forward, p.OppositeForward = block(r.Forward[spin]), block(r.Forward[opposite])
				p.Backward, p.OppositeBackward = w.backward[spin], w.backward[opposite]
				clear(out.Data)
				sigma.Evaluate(out, p)
				if after != nil {
					after(out, p)
				}
			}
		}
	})
}

// own is a term of the user's.
type own struct {
	*electrons
	selfenergy.Traits
	formula *twotime.Formula
	inflow  []float64
}

// declareOwn declares one, for the G that its range needs.
func (p *Problem) declareOwn(e *electrons, t selfenergy.Term) term {
	declare := func(s setting) term {
		o := &own{electrons: e, Traits: t.Traits(), inflow: make([]float64, e.system.Sites)}
		if o.Kind == selfenergy.Reservoir {
			o.formula = newPointwise(s, t, o.followKicks)
		} else {
			o.formula = newPointwise(s, t, nil)
		}
		return o
	}
	switch {
	case p.Cells != nil && t.Traits().Kind != selfenergy.Reservoir:
		return newProjection(e, p.Cells, meanOverMomenta, declare)
	case t.Traits().Range != selfenergy.AllCells:
		return local(e, declare)
	}
	return declare(e.whole())
}

// followKicks turns a reservoir with the gauge in which the model has its own kick, and along with the audit's kick,
// so that the latter starts no current in the contact.
func (o *own) followKicks(sigma contour.Matrix, p *selfenergy.Pair) {
	kick := o.space.Kick
	if _, steady := o.space.Stationary(); steady || o.space.Imaginary {
		return
	}
	angle := func(row int, point contour.Point) (sum float64) {
		if !point.Imaginary {
			sum += o.system.RowCharge(row) * o.system.Model.GaugeAt(point.Time, o.system.Site(row))
		}
		if kick != nil && point == p.Left.Point {
			sum -= o.system.Angle(kick, row)
		}
		return sum
	}
	for at, v := range sigma.Data {
		if v != 0 {
			sigma.Data[at] *= cmplx.Rect(1, angle(at%sigma.N, p.Left.Point)-angle(at/sigma.N, p.Right.Point))
		}
	}
}

func (o *own) sigma(add bool) { o.formula.Apply(add) }

func (o *own) measure(m *measurement) {
	var value float64
	switch o.Kind {
	case selfenergy.Reservoir:
		m.reservoir(m.alone[m.term], o.inflow)
		floats.Add(m.slice.Sources, o.inflow)
		value = floats.Sum(o.inflow)
	case selfenergy.Scattering:
		value = floats.Sum(m.share())
		m.slice.InteractionEnergy += value
	default: // the difference leaves out what does not depend on U
		value = floats.Sum(m.share()) / 2
		m.slice.InteractionEnergy += value
		m.addDoubles(m.unit, 0.5)
		m.addDoubles(m.none, -0.5)
	}
	if o.Name != "" {
		m.columns[0] = value
	}
}

func (o *own) traits() traits {
	t := traits{reach: func() float64 { return o.Reach }, plainFlops: 100 * float64(o.system.Size())}
	column := "energy_"
	if o.Kind == selfenergy.Reservoir { // a second run in another gauge would have to shift its levels
		t.reservoir, t.sources, t.exempt, column = true, true, propagate.Gauge, "current_"
	}
	if o.Name != "" {
		t.columns = []string{column + o.Name}
	}
	return t
}

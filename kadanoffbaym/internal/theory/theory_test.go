package theory

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/timelocal"
	"github.com/keldysh-go/keldysh/internal/engine/twotime"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/g1g2"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/vertex"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

var grid = contour.Grid{Dt: 0.04, Steps: 12}

// state is a start from given occupations, whose spins are turned about the y axis by an angle.
type state struct {
	up, down []float64
	kind     basis.Kind
	angle    float64
}

func (s state) problem(spec model.Spec, c *channel.Channel) (*Problem, []complex128) {
	p := Must(NewProblem(Must(model.New(spec)), model.Initial{Up: s.up, Down: s.down}, grid.Dt, c))
	p.Kind = s.kind
	b := p.System().Basis
	rho := b.Product(func(spin, site int) float64 { return [2][]float64{s.up, s.down}[spin][site] })
	if s.angle != 0 {
		turn, sin, cos := make([]complex128, b.N*b.N), complex(math.Sin(s.angle/2), 0), complex(math.Cos(s.angle/2), 0)
		for i := range b.Sites {
			turn[b.At(i, 0, i, 0)], turn[b.At(i, 1, i, 1)], turn[b.At(i, 1, i, 0)], turn[b.At(i, 0, i, 1)] = cos, cos, sin, -sin
		}
		linalg.Transform(b.N, rho, turn)
	}
	return p, rho
}

// invariants are what no choice of the spin's axis or of the basis changes.
func invariants(s *propagate.Slice) []complex128 {
	values := slices.Concat(s.Density.Data, s.Hops, []complex128{complex(s.InteractionEnergy, 0)})
	for i, d := range s.DoubleOccupancy {
		if s.Hamiltonian.Interaction.Integrals == nil {
			values = append(values, complex(d, s.KickResponse[i]))
		}
	}
	return values
}

func newSlice(system *meanfield.System) *propagate.Slice {
	slice := system.NewSlice()
	slice.Kick, slice.KickResponse = []float64{0.3, -0.1, 0.2}[:system.Sites], make([]float64, system.Sites)
	return slice
}

func twoTime(t *testing.T, p *Problem, rho []complex128) []complex128 {
	e := twotime.New(p.Build, twotime.Origin{Density: rho}, twotime.Options{Grid: grid, Order: 8, Tolerance: 1e-12, Pool: parallel.New(1)})
	slice := newSlice(p.System())
	for slice.Step = 0; slice.Step <= grid.Steps; slice.Step++ {
		if err := e.Advance(slice); err != nil {
			t.Fatal(err)
		}
	}
	return invariants(slice)
}

func timeLocal(_ *testing.T, p *Problem, rho []complex128) []complex128 {
	system := p.System()
	motion, slice := timelocal.NewMotion(system, g1g2.New(system, p.Channel, 0, parallel.New(1)), rho), newSlice(system)
	for step := range 2 * grid.Steps {
		motion.Step(grid.Dt/2, func(share float64) { system.SetTime(grid.Dt / 2 * (float64(step) + share)) })
	}
	motion.Measure(slice)
	return invariants(slice)
}

func models() map[string]model.Spec {
	field := []model.Drive{{Term: model.Field, Value: math.Cos}}
	return map[string]model.Spec{
		"triangle": Triangle(1),
		"mesh":     {Shape: []int{2}, KPoints: []int{3}, Hopping: 1, U: []float64{1, 1.4}, NeighbourV: 0.3, Drives: field},
		"Bethe":    {Bethe: true, Shape: []int{2}, Hopping: 1, U: []float64{1, 1.4}, Drives: field},
		"molecule": {H: [][]complex128{{0.2, -1}, {-1, 0}}, Molecule: &model.Molecule{Integrals: []float64{
			0.9, 0.1, 0.1, 0.5, 0.1, 0.2, 0.2, -0.15, 0.1, 0.2, 0.2, -0.15, 0.5, -0.15, -0.15, 0.8,
		}}},
	}
}

// The ladders of particles and of spin flips change places in a Nambu basis, and the latter needs an axis.
func TestEveryBasisGivesTheSamePhysics(t *testing.T) {
	for name, spec := range models() {
		n := Must(model.New(spec)).Sites()
		collinear := state{up: []float64{0.9, 0.2, 0.6}[:n], down: []float64{0.1, 0.7, 0.4}[:n], kind: basis.Collinear}
		alike := state{up: collinear.up, down: collinear.up, kind: basis.Collinear}
		for _, c := range append([]*channel.Channel{nil}, channel.All...) {
			pairs := [][2]state{{alike, {alike.up, alike.up, basis.Restricted, 0}}}
			if c != channel.TMatrixPH {
				pairs = append(pairs, [2]state{collinear, {collinear.up, collinear.down, basis.Spinor, 1.1}})
			}
			if c != channel.TMatrixPH && c != channel.TMatrix {
				pairs = append(pairs, [2]state{collinear, {collinear.up, collinear.down, basis.Nambu, 0}})
			}
			for _, pair := range pairs {
				t.Run(fmt.Sprint(name, descriptor.KadanoffBaym(c).Name, pair[1].kind), func(t *testing.T) {
					t.Parallel()
					compare := func(what string, run func(*testing.T, *Problem, []complex128) []complex128, tolerance float64) {
						p, rho := pair[0].problem(spec, c)
						q, other := pair[1].problem(spec, c)
						Below(t, "the difference in "+what, linalg.Distance(run(t, p, rho), run(t, q, other)), tolerance)
					}
					compare("two times", twoTime, 1e-8)
					if spec.KPoints == nil && !spec.Bethe {
						compare("the GKBA", timeLocal, 1e-8)
					}
				})
			}
		}
	}
}

// A new ladder is one definition. This one is second Born through the general series, which has formulas of its own otherwise.
func TestANewChannelNeedsNothingButItsSeries(t *testing.T) {
	mine := channel.New("mine", func(v vertex.Vertex, b *basis.Basis) []channel.Series { return channel.SecondBorn.Series(v, b) })
	for name, spec := range models() {
		n := Must(model.New(spec)).Sites()
		s := state{up: []float64{0.9, 0.2, 0.6}[:n], down: []float64{0.1, 0.7, 0.4}[:n], kind: basis.Collinear}
		p, rho := s.problem(spec, mine)
		q, _ := s.problem(spec, channel.SecondBorn)
		Below(t, name+": the difference", linalg.Distance(twoTime(t, p, rho), twoTime(t, q, rho)), 1e-11)
		if spec.Molecule != nil {
			Below(t, name+": the difference in the GKBA", linalg.Distance(timeLocal(t, p, rho), timeLocal(t, q, rho)), 1e-8)
		}
	}
}

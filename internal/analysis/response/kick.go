package response

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// kick is the operator B of the pulse λ δ(t) B.
type kick struct {
	drive  model.Drive // with the size λ
	others []model.Drive
	steady *model.Model // with B as its only drive, at the value 0

	// B is the position along a periodic axis. Only its derivative, the current, can be measured.
	periodic bool
	// phase is that which a kick of 1 gives where B is 1. The response is counted per phase.
	phase float64
	// across are the fields along the other axes of the same kind, if this is one along an axis.
	across []kick
}

// defaultKick is the largest phase between two orbitals that the weaker kick gives.
const defaultKick = 1e-3

// choose takes B from the options, from a kick in the run file, or from the kind of model. It returns several for all directions.
func choose(spec model.Spec, m *model.Model, o Options) (kicks []kick, notes []string, err error) {
	isKick := func(d model.Drive) bool { return d.Value == nil && d.At == 0 && o.ProbeTimes == nil }
	inFile, flag, all := slices.IndexFunc(spec.Drives, isKick), "", strings.EqualFold(o.Direction, "all")
	drive, others, axis := model.Drive{Term: model.OnSite, Sites: []int{0}}, slices.Clone(spec.Drives), naturalAxis(spec, m)
	switch {
	case o.Sites != nil && o.Direction != "":
		return nil, nil, textfile.Errorf("--sites", "give either --sites or --direction, not both")
	case o.Sites != nil:
		drive.Sites, flag = o.Sites, "--sites"
	case all:
		drive, flag = model.Drive{Term: model.Field, Axis: max(0, axis)}, "--direction"
	case o.Direction != "":
		axis = slices.Index([]string{"x", "y", "z"}, strings.ToLower(o.Direction))
		if axis < 0 {
			return nil, nil, textfile.Errorf("--direction", "%q is not x, y, z or all", textfile.Clip(o.Direction))
		}
		drive, flag = model.Drive{Term: model.Field, Axis: axis}, "--direction"
	case inFile >= 0:
		drive, others = spec.Drives[inFile], slices.Delete(others, inFile, inFile+1)
	case axis >= 0:
		drive = model.Drive{Term: model.Field, Axis: axis}
	}
	switch {
	case len(others) == 0 || o.ProbeTimes != nil:
	case o.KeepDrives:
		notes = []string{"the kick acts at t = 0, before the drives, so this is no spectrum of the pumped state; --probe-time T probes that"}
	default:
		others, notes = nil, []string{"the drives of the run file are left out, so this is the response of its initial state; --probe-time or --keep-drives keeps them"}
	}
	k, err := newKick(spec, drive, o.Kick)
	if err != nil {
		return nil, nil, textfile.Errorf(flag, "%s", strings.SplitN(err.Error(), ": ", 2)[1])
	}
	if !k.periodic && m.Leads() == nil && drive.Term == model.OnSite && (drive.Sites == nil || len(drive.Sites) == m.Sites()) {
		return nil, nil, textfile.Errorf(flag, "the same potential on all sites moves no electron; kick some of them with --sites, or take a --direction")
	}
	kicks = k.withOtherAxes(spec, o.Kick)
	for i := range kicks {
		kicks[i].others = others
	}
	if !all {
		kicks = kicks[:1]
	}
	return kicks, notes, nil
}

// newKick gives a drive the size λ, unless that is 0.
func newKick(spec model.Spec, drive model.Drive, size float64) (k kick, err error) {
	steady := drive
	steady.Kick, steady.Value = 0, func(float64) float64 { return 0 }
	spec.Drives, k.drive = []model.Drive{steady}, drive
	k.steady, err = model.New(spec)
	if err != nil {
		return k, err
	}
	k.periodic, k.phase = drive.Term == model.Field && k.steady.Periodic(drive.Direction()), 1/k.steady.Hbar()
	if drive.Term == model.Field {
		k.phase *= cmp.Or(spec.Charge, 1)
	}
	k.drive.Kick = cmp.Or(size, math.Abs(drive.Kick), defaultKick/max(k.phase, k.spread()))
	return k, nil
}

// withOtherAxes returns the kick, and then the fields along each other axis that is as periodic or as open.
func (k kick) withOtherAxes(spec model.Spec, size float64) []kick {
	kicks := []kick{k}
	for axis := 0; axis < 3 && k.drive.Term == model.Field && k.drive.Along == (model.Vector{}); axis++ {
		other, err := newKick(spec, model.Drive{Term: model.Field, Axis: axis}, size)
		if axis != k.drive.Axis && err == nil && other.periodic == k.periodic {
			kicks = append(kicks, other)
		}
	}
	for i := range kicks {
		kicks[i].across = slices.Delete(slices.Clone(kicks), i, i+1)
	}
	return kicks
}

// naturalAxis is the direction of a field, for a model in which light is the usual probe, and else -1.
func naturalAxis(spec model.Spec, m *model.Model) int {
	switch {
	case m.Molecule() != nil:
		return slices.IndexFunc(m.Molecule().Positions[:], func(x [][]float64) bool { return x != nil })
	case m.Momenta() > 0 || m.Bethe() || m.Cartesian() || len(spec.Shape) > 0 && spec.Shape[0] > 1 && (spec.Periodic == nil || !spec.Periodic[0]):
		return 0
	}
	return -1
}

// spread is the largest difference of the diagonal elements of B, as a phase.
// A kick along a periodic axis shifts all momenta for good, which detunes the transitions between bands. So it counts over many cells.
func (k kick) spread() float64 {
	const cells = 30
	if k.periodic && k.steady.Cartesian() && k.steady.Momenta() > 0 {
		reciprocal := k.steady.Momentum([]float64{1})
		return cells * k.phase / floats.Norm(reciprocal[:], 2)
	} else if k.periodic {
		return 0
	}
	h, state := k.steady.Hamiltonian(), k.steady.NewState(false)
	diagonal := make([]float64, k.steady.Sites())
	for i := range diagonal {
		state.Density.Set(i, i, 1)
		_, diagonal[i] = h.Conjugates(0, &state)
		state.Density.Set(i, i, 0)
	}
	return slices.Max(diagonal) - slices.Min(diagonal)
}

func (k kick) String() string {
	if k.drive.Along != (model.Vector{}) {
		return fmt.Sprintf("a field along %.4g", k.drive.Along)
	}
	if k.drive.Term == model.Field {
		return fmt.Sprintf("a field along %c", "xyz"[k.drive.Axis])
	}
	if k.drive.Sites == nil {
		return "the potential of all sites"
	}
	var sites []string
	for _, site := range k.drive.Sites {
		sites = append(sites, fmt.Sprint(site+1))
	}
	return "the potential of site " + strings.Join(sites, ", ")
}

// gauge measures <B> or, along a periodic axis, minus ħ times the current.
func (k kick) gauge() func(*propagate.Slice) float64 {
	steady := k.steady.Hamiltonian()
	return func(s *propagate.Slice) (b float64) {
		if !k.periodic {
			_, force := steady.Conjugates(0, &s.State)
			return force / k.phase
		}
		for axis, part := range k.drive.Direction() {
			if part != 0 {
				b -= part * k.steady.Hbar() * s.Current(axis)
			}
		}
		return b
	}
}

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
}

// defaultKick is the largest phase between two orbitals that the weaker kick gives.
const defaultKick = 1e-3

// choose takes B from the options, from a kick in the run file, or from the kind of model.
func choose(spec model.Spec, m *model.Model, o Options) (k kick, notes []string, err error) {
	isKick := func(d model.Drive) bool { return d.Value == nil && d.At == 0 }
	inFile, flag := slices.IndexFunc(spec.Drives, isKick), ""
	k.others = slices.Clone(spec.Drives)
	axis := naturalAxis(spec, m)
	switch {
	case o.Sites != nil && o.Direction != "":
		return k, nil, textfile.Errorf("--sites", "give either --sites or --direction, not both")
	case o.Sites != nil:
		k.drive, flag = model.Drive{Term: model.OnSite, Sites: o.Sites}, "--sites"
	case o.Direction != "":
		axis = slices.Index([]string{"x", "y", "z"}, strings.ToLower(o.Direction))
		if axis < 0 {
			return k, nil, textfile.Errorf("--direction", "%q is not x, y or z", textfile.Clip(o.Direction))
		}
		k.drive, flag = model.Drive{Term: model.Field, Axis: axis}, "--direction"
	case inFile >= 0:
		k.drive, k.others = spec.Drives[inFile], slices.Delete(k.others, inFile, inFile+1)
	case axis >= 0:
		k.drive = model.Drive{Term: model.Field, Axis: axis}
	default:
		k.drive = model.Drive{Term: model.OnSite, Sites: []int{0}}
	}
	if len(k.others) > 0 && !o.KeepDrives {
		k.others, notes = nil, []string{"the drives of the run file are left out, so this is the response of its initial state; --keep-drives keeps them"}
	}
	steady := k.drive
	steady.Kick, steady.Value = 0, func(float64) float64 { return 0 }
	spec.Drives = []model.Drive{steady}
	k.steady, err = model.New(spec)
	if err != nil {
		return k, nil, textfile.Errorf(flag, "%s", strings.SplitN(err.Error(), ": ", 2)[1])
	}
	k.periodic, k.phase = k.drive.Term == model.Field && m.Periodic(k.drive.Direction()), 1/m.Hbar()
	if k.drive.Term == model.Field {
		k.phase *= cmp.Or(spec.Charge, 1)
	}
	spread := k.spread()
	if !k.periodic && m.Leads() == nil && k.drive.Term == model.OnSite && (k.drive.Sites == nil || len(k.drive.Sites) == m.Sites()) {
		return k, nil, textfile.Errorf(flag, "the same potential on all sites moves no electron; kick some of them with --sites, or take a --direction")
	}
	k.drive.Kick = cmp.Or(o.Kick, math.Abs(k.drive.Kick), defaultKick/max(k.phase, spread))
	return k, notes, nil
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

// measure returns <B> or, along a periodic axis, minus ħ times the current. steady is the Hamiltonian of that model.
func (k kick) measure(steady *model.Hamiltonian, s *propagate.Slice) (b float64) {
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

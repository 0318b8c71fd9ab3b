package chains

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/systems/study"
)

// Hubbard is the half-filled Hubbard chain. Its holes obey (eq. 355)
//
//	i dg(k,t)/dt = ε_k g(k,t) + F(k,t),    g(k,0) = n_k
//
// and its electrons follow from particle-hole symmetry: A>(k,ω) = A<(π-k,-ω).
var Hubbard = study.Study{Name: "hubbard-chain", Propagates: true, Read: readHubbard}

// The fields of the Hubbard chain.
const (
	fieldTwisted      = "twisted"
	fieldInterpolated = "interpolated"
	fieldDimer        = "dimer"
	fieldHartree      = "hartree"
)

// The range of U. Below it, the ground state of a ring that has the momentum π/2 is all but
// degenerate; above it, the spin excitations are too.
const minU, maxU = 0.1, 32

type hubbard struct {
	sampling
	u       float64
	field   string
	cluster int        // 0 if the field has none
	long    *longChain // nil unless the field is that of one
	gapU    []float64  // ascending, with u among them
}

func readHubbard(t *runfile.Table, grid contour.Grid) study.Plan {
	h := hubbard{u: t.Between("U", 4.0, minU, maxU)}
	h.field = t.Choice("field", fieldTwisted, fieldTwisted, fieldInterpolated, fieldDimer, fieldHartree, fieldMatrixProduct)
	h.sampling = readSampling(t, grid, -h.u/2-5, h.u/2+5)
	switch {
	case h.field == fieldMatrixProduct:
		h.long = longHubbard(h.u)
		h.long.read(t, h.sampling)
	case h.field != fieldDimer && h.field != fieldHartree:
		h.cluster = readCluster(t, 8, 12)
	case t.Has("cluster"):
		t.Fail("cluster", "the field %q has no cluster; remove this key, or use %q or %q", h.field, fieldTwisted, fieldInterpolated)
	}
	h.gapU = t.Numbers("gap_U", []float64{1, 2, 3, 4, 6, 8}, minU, maxU)
	if len(h.gapU) > 200 {
		t.Fail("gap_U", "has %d values; the limit is 200", len(h.gapU))
	}
	h.gapU = append(h.gapU, h.u)
	slices.Sort(h.gapU)
	h.gapU = slices.Compact(h.gapU)
	return h.estimate()
}

func (h hubbard) estimate() study.Plan {
	plan, momenta := h.plan(2), float64(len(h.momenta))
	plan.Compute = h.compute
	for _, u := range h.gapU {
		_, _, ground := fermiRing(slices.Max(gapRings[:]), u).cost()
		plan.Seconds += ground
	}
	if h.long != nil {
		h.long.addCost(&plan, h.sampling)
		return plan
	}
	if h.cluster == 0 {
		plan.Seconds += momenta * h.propagationSeconds(dimerNodes(h.end()))
		return plan
	}
	ring, rings := hubbardRing{sites: h.cluster, u: h.u}, momenta
	if h.field == fieldInterpolated {
		rings, momenta = 2, float64(h.cluster+1)
	}
	bytes, step, ground := ring.cost()
	steps := ring.steps(h.end())
	plan.MemoryBytes += bytes*min(rings, ringsAtOnce) + 48*momenta*float64(h.grid.Steps)
	plan.Seconds += 1.5 * ((rings+1)*ground + momenta*(decomposeSeconds(steps, step)+h.propagationSeconds(steps)))
	return plan
}

// ringsAtOnce bounds the memory of the diagonalisations on a machine with many cores.
const ringsAtOnce = 8

// holes returns g<(k,t) at every momentum, and the checks of the field.
func (h hubbard) holes(ctx context.Context, threads int) ([]mode, []study.Check, error) {
	if h.field == fieldInterpolated {
		return h.interpolatedHoles(ctx, threads)
	}
	var motionOf func(i int, k float64) motion
	var checks []study.Check
	switch h.field {
	case fieldTwisted:
		holes, err := h.twistedRings(ctx, threads)
		if err != nil {
			return nil, nil, err
		}
		checks = append(checks, momentCheck(holes, h.u))
		motionOf = func(i int, k float64) motion { return holes[i].motion(band(k)) }
	case fieldDimer:
		field := newDimerField(h.u, h.end())
		motionOf = func(_ int, k float64) motion { return field.motion(k) }
	default:
		motionOf = func(_ int, k float64) motion { return poles{{band(k), occupation(k)}}.motion(band(k)) }
	}
	modes, err := collect(threads, len(h.momenta), func(i int) (mode, error) {
		return motionOf(i, h.momenta[i]).propagate(ctx, h.grid)
	})
	return modes, append(checks, propagationCheck(modes)), err
}

// twistedRings gives each momentum its own ring, twisted so that it has that momentum.
func (h hubbard) twistedRings(ctx context.Context, threads int) ([]poles, error) {
	if threads <= 0 || threads > ringsAtOnce {
		threads = min(runtime.GOMAXPROCS(0), ringsAtOnce)
	}
	return collect(threads, len(h.momenta), func(i int) (poles, error) {
		ring := hubbardRing{h.cluster, h.u, h.momenta[i] * float64(h.cluster)}
		holes, err := ring.holes(ctx, h.momenta[i:i+1], ring.steps(h.end()))
		if err != nil {
			return nil, err
		}
		return holes[0], nil
	})
}

// interpolatedHoles pools the momenta of the periodic and the antiperiodic ring, which
// alternate, and takes Ξ and n_k to be linear between them.
func (h hubbard) interpolatedHoles(ctx context.Context, threads int) ([]mode, []study.Check, error) {
	holes := make([]poles, h.cluster+1)
	rings, err := collect(threads, 2, func(odd int) ([]poles, error) {
		var momenta []float64
		for i := odd; i < len(holes); i += 2 {
			momenta = append(momenta, momentum(i, len(holes)))
		}
		ring := hubbardRing{h.cluster, h.u, math.Pi * float64(odd)}
		return ring.holes(ctx, momenta, ring.steps(h.end()))
	})
	if err != nil {
		return nil, nil, err
	}
	var pooled nodes
	pooled, err = collect(threads, len(holes), func(i int) (node, error) {
		holes[i] = rings[i%2][i/2]
		return newNode(ctx, holes[i], band(momentum(i, len(holes))), h.grid)
	})
	if err != nil {
		return nil, nil, err
	}
	modes, weights := make([]mode, len(h.momenta)), pooled.weights()
	for i, k := range h.momenta {
		modes[i] = pooled.at(k, weights.at(k), band(k), h.grid)
	}
	return modes, []study.Check{momentCheck(holes, h.u), propagationCheck(pooled.modes())}, nil
}

// momentCheck tests holes at evenly spaced momenta, joined to their mirror images, against
//
//	∫ A dω = 1,    ∫ ω A dω = ε_k,    ∫ ω² A dω = ε_k² + U²/4
func momentCheck(holes []poles, u float64) study.Check {
	var w worst
	for i, hole := range holes {
		mirror, level := holes[len(holes)-1-i], band(momentum(i, len(holes)))
		w.note(hole.moment(0)+mirror.moment(0)-1, 0)
		w.note(hole.moment(1)-mirror.moment(1)-level, 0)
		w.note(hole.moment(2)+mirror.moment(2)-level*level-u*u/4, 0)
	}
	return w.check("spectral_moments")
}

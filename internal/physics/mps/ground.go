package mps

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/model"
)

// filling is the number of electrons of each spin.
type filling [2]int

func (f filling) electrons() int { return f[0] + f[1] }

func balanced(electrons int) filling { return filling{(electrons + 1) / 2, electrons / 2} }

// lowest is the ground state of one filling.
type lowest struct {
	*State
	energy, uncertainty float64
	converged           bool
}

const (
	firstLimit = 16 // the bond dimension of the first sweeps
	mostSweeps = 60
)

// guess spreads the electrons evenly, and mixes them by random hops. Sweeps alone could not leave a product state along long bonds.
func (c *Chain) guess(f filling, seed uint64, pool *parallel.Pool) *State {
	occupied, random := make([]int, c.length), rand.New(rand.NewPCG(seed, 1))
	for k := range f.electrons() {
		spin, position := k%2, (2*k+1)*c.length/(2*f.electrons())
		if k >= 2*min(f[0], f[1]) {
			spin = slices.Index(f[:], max(f[0], f[1]))
		}
		for occupied[position]>>spin&1 == 1 {
			position = (position + 1) % c.length
		}
		occupied[position] |= 1 << spin
	}
	s, limit := c.productState(occupied), min(c.limit, firstLimit)
	for layer := 0; layer < 4 && !c.spins; layer++ {
		for position := layer % 2; position < c.length-1; position += 2 {
			angle := func() complex128 { return complex(0, 0.5*random.NormFloat64()) }
			s.update(position, exponential(append(hopTerms(0, angle()), hopTerms(1, angle())...), 1i), limit)
		}
	}
	cool := c.compose(c.layers, complex(-2/c.scale(), 0), 0, func(float64) *model.Hamiltonian { return c.undriven })
	for range 2 {
		cool.apply(s, limit, pool)
		s.normalise()
	}
	return s
}

// ground sweeps until the energy no longer falls by much more than truncation costs. The bond dimension doubles every few sweeps.
func (c *Chain) ground(ctx context.Context, f filling, seed uint64, pool *parallel.Pool) (lowest, error) {
	l, h, scale := lowest{State: c.guess(f, seed, pool), energy: math.Inf(1)}, c.hamiltonian(), c.scale()
	sweeps, limit := 0, min(c.limit, firstLimit)
	loop := journal.Loop{Name: "sweeps", Results: []any{l.State, &l.energy, &l.uncertainty, &l.converged}, Work: []any{&sweeps, &limit}}
	err := loop.Run(ctx, func() (bool, error) {
		found := h.sweep(l.State, limit, pool)
		gain := l.energy - found.energy
		l.energy, l.uncertainty, sweeps = found.energy, scale*found.discarded, sweeps+1
		l.converged = found.residual < 1e-8*scale || gain < 0.002*l.uncertainty || math.Abs(gain) < 1e-15*scale*float64(c.length) && found.residual < 1e-6*scale
		if limit < c.limit && (gain < 0.05*l.uncertainty || l.converged || sweeps > mostSweeps/2) {
			limit, l.converged = min(c.limit, 2*limit), false
		}
		return l.converged || sweeps >= mostSweeps && limit == c.limit, nil
	})
	return l, err
}

// firstFilling fills the levels of the Hartree field of half filling.
func (c *Chain) firstFilling() filling {
	if c.initial.Electrons != 0 {
		return balanced(int(c.initial.Electrons))
	}
	h, n := c.model.Hamiltonian(), c.length
	for i, u := range h.Interaction.U {
		h.OneBody.Data[i*(n+1)] += complex(u/2, 0)
		for _, v := range h.Interaction.Couplings(i) {
			h.OneBody.Data[i*(n+1)] += complex(v.Value, 0)
		}
	}
	below, _ := slices.BinarySearch(linalg.NewEigen(n).Values(h.OneBody.Data), c.initial.Mu)
	return filling{below, below}
}

// rivals lists the fillings that may lie lower than one. If the spins are alike, every multiplet has a balanced member.
func (c *Chain) rivals(f filling, alike bool) (list []filling) {
	if !alike {
		list = []filling{{f[0] + 1, f[1] - 1}, {f[0] - 1, f[1] + 1}}
	}
	for _, step := range []int{1, -1} {
		switch {
		case c.initial.Electrons != 0:
		case alike:
			list = append(list, balanced(f.electrons()+step), balanced(f.electrons()+2*step))
		default:
			list = append(list, filling{f[0] + step, f[1]}, filling{f[0], f[1] + step}, filling{f[0] + step, f[1] + step})
		}
	}
	return slices.DeleteFunc(list, func(r filling) bool { return r.electrons() < 0 || min(r[0], r[1]) < 0 || max(r[0], r[1]) > c.length })
}

func degenerate(format string, args ...any) error {
	return &model.Error{Key: "initial.beta", Reason: "beta = inf needs a gap, but " + fmt.Sprintf(format, args...)}
}

// tied reports whether a difference of energy is too small to tell two states apart.
func (c *Chain) tied(difference float64, a, b lowest) bool {
	return math.Abs(difference) < 1e-7*c.scale()+0.02*max(a.uncertainty, b.uncertainty)
}

// prepareGround goes from filling to filling while E - μN falls.
func (c *Chain) prepareGround(ctx context.Context, alike bool, pool *parallel.Pool) (*State, error) {
	found, best := map[filling]lowest{}, c.firstFilling()
	level := func(f filling) float64 { return found[f].energy - c.initial.Mu*float64(f.electrons()) }
	for queue := append([]filling{best}, c.rivals(best, alike)...); len(queue) > 0; queue = queue[1:] {
		f := queue[0]
		if _, known := found[f]; known {
			continue
		}
		l, err := c.ground(ctx, f, 0, pool)
		if err != nil {
			return nil, err
		}
		found[f] = l
		if level(f) < level(best) {
			best, queue = f, append(queue[:1], c.rivals(f, alike)...)
		}
	}
	for _, f := range c.rivals(best, alike) {
		if c.tied(level(f)-level(best), found[f], found[best]) {
			return nil, degenerate("the states with %d up and %d down electrons and with %d and %d cannot be told apart; give electrons, lift the degeneracy, or use a finite beta",
				best[0], best[1], f[0], f[1])
		}
	}
	l, err := c.confirm(ctx, found[best], best, pool)
	if err != nil {
		return nil, err
	}
	if !l.converged {
		journal.Warn(ctx, fmt.Sprintf("the search for the ground state has not converged in %d sweeps, so the state is not at rest; the lowest levels may be nearly degenerate", mostSweeps))
	}
	discarded := slices.Clone(l.discarded)
	l.normalise()
	l.discarded = discarded
	return l.State, nil
}

// confirm searches again from another start, which shows a degeneracy or a search that got stuck. An open chain has one ground state for each
// filling (Lieb and Mattis, Phys. Rev. 125, 164).
func (c *Chain) confirm(ctx context.Context, first lowest, f filling, pool *parallel.Pool) (lowest, error) {
	hops := 0
	for _, b := range c.model.Bonds() {
		if c.undriven.OneBody.At(b.To, b.From) == 0 {
			continue
		}
		hops++
		if distance := c.position[b.To] - c.position[b.From]; distance*distance > 1 {
			hops += c.length
		}
	}
	if hops == c.length-1 {
		return first, nil
	}
	second, err := c.ground(ctx, f, 1, pool)
	if err != nil {
		return first, err
	}
	if c.tied(first.energy-second.energy, first, second) && cmplx.Abs(Between(first.State, second.State).Overlap()) < 0.9999-math.Sqrt(first.uncertainty/c.scale()) {
		return first, degenerate("the ground state with %d electrons is degenerate; use a finite beta, or lift the degeneracy", f.electrons())
	}
	if second.energy < first.energy {
		return second, nil
	}
	return first, nil
}

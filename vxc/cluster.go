package vxc

import (
	"context"
	"errors"
	"slices"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/engine/packing"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// serial is the pool of work that is itself one of several parallel tasks. It has no state.
var serial = parallel.New(1)

// place is where a cluster lies in the model, and the factor with which it counts there.
type place struct {
	first  int
	weight float64
}

// cluster is a few consecutive sites that evolve exactly. Equal ones are solved once.
type cluster struct {
	model     *model.Model
	places    []place
	pool      *parallel.Pool
	still     bool // undriven and unkicked
	polarised bool // its state tells the spins apart

	state   *manybody.State
	at      [nodes]*manybody.State // copies, at the nodes of the last step
	density [nodes][2][]float64    // of each spin
}

// clusters is the set of clusters of a field.
type clusters struct {
	*problem
	list []*cluster
}

// add places the sites from first on, and returns the cluster that stands for them.
func (cs *clusters) add(first, width int, weight float64) *cluster {
	part := cs.model.Part(first, first+width)
	i := slices.IndexFunc(cs.list, func(c *cluster) bool { return c.model.SamePart(part) })
	if i < 0 {
		i, cs.list = len(cs.list), append(cs.list, &cluster{model: part, pool: serial, still: len(part.Hamiltonian().Drives) == 0})
	}
	cs.list[i].places = append(cs.list[i].places, place{first, weight})
	return cs.list[i]
}

// addWhole makes the whole model one cluster.
func (cs *clusters) addWhole() {
	whole := &cluster{model: cs.model, places: []place{{0, 1}}, pool: cs.pool, polarised: !manybody.Alike(cs.model, cs.initial)}
	whole.still = len(cs.model.Hamiltonian().Drives) == 0 && !cs.initial.Product()
	cs.list = []*cluster{whole}
}

// each works on the clusters in parallel, and returns the error of the first that fails.
func (cs *clusters) each(work func(i int, c *cluster) error) error {
	errs := make([]error, len(cs.list))
	cs.pool.For(len(cs.list), func(i, _ int) { errs[i] = work(i, cs.list[i]) })
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return errs[i]
	}
	return nil
}

// halfFilled is the ground state of a cluster on its own.
func (cs *clusters) halfFilled(c *cluster) model.Initial {
	return model.Initial{Beta: cs.initial.Beta, Electrons: float64(c.model.Sites())}
}

// cost is the work of following, beside each state, so many others of its size per site.
func (cs *clusters) cost(initial func(*cluster) model.Initial, companions func(*cluster) float64) (total propagate.Cost) {
	for _, c := range cs.list {
		size, states := manybody.Estimate(c.model, initial(c), cs.grid.Time(cs.grid.Steps)), 1+companions(c)
		sites, moving := float64(c.model.Sites()), states
		if c.still {
			moving--
		}
		total.Memory += 16 * size.Length * (states*size.Vectors + sites + float64(nodes))
		total.State += 16 * size.Length * states
		evolve := size.Evolve * (0.3 + 2*size.Length/(size.Length+200)) // a longer state needs more products
		total.PlainFlops += size.Prepare + 1.4*float64(cs.grid.Steps*lastNode)*moving*(evolve+12*sites*sites*size.Length)
	}
	return total
}

// prepareHalfFilled gives each cluster its own ground state. The journal has the states of those that are done.
func (cs *clusters) prepareHalfFilled(ctx context.Context) error {
	var states [][]complex128
	err := journal.Loop{Name: "clusters", Results: []any{&states}}.Run(ctx, func() (bool, error) {
		rest := cs.list[len(states)/manybody.StoredArrays:]
		batch := clusters{cs.problem, rest[:min(len(rest), 4*cs.pool.Threads())]}
		err := batch.each(func(_ int, c *cluster) error {
			_, err := c.prepare(journal.Without(ctx), cs.halfFilled(c))
			return err
		})
		if err != nil {
			return false, err
		}
		for _, c := range batch.list {
			for _, a := range c.state.Arrays() {
				states = append(states, a.Data)
			}
		}
		return len(batch.list) == len(rest), nil
	})
	if err != nil {
		return err
	}
	cursor := packing.Cursor{Arrays: states}
	for _, c := range cs.list {
		if c.state == nil {
			c.restore(&cursor)
		} else {
			cursor.Take(manybody.StoredArrays)
		}
	}
	return cursor.Done()
}

func (c *cluster) prepare(ctx context.Context, initial model.Initial) (mu float64, err error) {
	state, mu, err := manybody.Prepare(ctx, c.model, initial, c.pool)
	if err == nil {
		c.adopt(state)
	}
	return mu, err
}

func (c *cluster) adopt(state *manybody.State) {
	c.state = state
	for node := range nodes {
		c.at[node], c.density[node] = state.Clone(), state.SpinDensities(!c.polarised)
	}
}

func (c *cluster) advance(from, to float64) error {
	for node := 1; node < nodes && !c.still; node++ {
		if err := c.state.Evolve(nodeTime(node-1, from, to), nodeTime(node, from, to)); err != nil {
			return err
		}
		copy(c.at[node].Vector(), c.state.Vector())
		c.density[node] = c.state.SpinDensities(!c.polarised)
	}
	return nil
}

func (c *cluster) restore(cursor *packing.Cursor) {
	state, err := manybody.Restore(c.model, c.pool, cursor.Take(manybody.StoredArrays))
	if cursor.Require(err == nil) {
		c.adopt(state)
	}
}

// kicked returns a copy for one of its places.
func (c *cluster) kicked(at place, angles []float64) (*cluster, error) {
	var cursor packing.Cursor
	for _, a := range c.state.Arrays() {
		cursor.Arrays = append(cursor.Arrays, slices.Clone(a.Data))
	}
	k := &cluster{model: c.model, places: []place{at}, pool: c.pool, polarised: c.polarised}
	k.restore(&cursor)
	if cursor.Done() != nil {
		return nil, errors.New("a cluster cannot be copied")
	}
	k.state.Kick(angles[at.first:])
	k.adopt(k.state)
	return k, nil
}

// follower measures a Green function of a cluster, with its hole, at the nodes of each step.
type follower struct {
	*cluster
	excited   *manybody.Excited
	sector    int
	equalTime bool // the excited states are made anew at every time, instead of evolved
	measured  [nodes]*manybody.Correlation
}

// excite returns the states with an electron of one sector more or less.
func (c *cluster) excite(change manybody.Change, sector int, pool *parallel.Pool) *manybody.Excited {
	if c.polarised {
		return c.state.NewExcitedSpin(model.Spin(1-2*sector), change, c.model.Sites(), pool)
	}
	return c.state.NewExcited(change, c.model.Sites(), pool)
}

func (c *cluster) follow(excited *manybody.Excited, equalTime bool) *follower {
	f := &follower{cluster: c, excited: excited, equalTime: equalTime}
	for node := range nodes {
		f.measured[node] = f.measured[0]
		if node == 0 || !f.constant() {
			f.measured[node] = manybody.NewCorrelation(c.model.Sites(), excited.Count)
		}
	}
	return f
}

func (f *follower) constant() bool { return f.equalTime && f.still }

func (f *follower) measure(node int) {
	if f.equalTime {
		f.excited.Set(f.at[node], 0)
	}
	f.measured[node].CorrelateSpin(f.at[node], f.excited, f.density[node][f.sector], f.density[node][1-f.sector])
}

// advance follows the cluster, which has taken the step already.
func (f *follower) advance(from, to float64) error {
	if f.constant() {
		return nil
	}
	f.measured[0], f.measured[lastNode] = f.measured[lastNode], f.measured[0]
	for node := 1; node < nodes; node++ {
		if !f.equalTime {
			if err := f.excited.Evolve(nodeTime(node-1, from, to), nodeTime(node, from, to)); err != nil {
				return err
			}
		}
		f.measure(node)
	}
	return nil
}

// field sets dst to the cluster's own F at a stage, for its place from first on.
func (f *follower) field(dst []complex128, st *stage, first int) {
	// A cluster with a V is the whole model.
	f.measured[st.node].Field(dst, model.Interaction{U: st.h.Interaction.U[first:], V: st.h.Interaction.V})
}

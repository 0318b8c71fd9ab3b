package cli

import (
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/output"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

const briefMeanField = " method.name=kbe method.self_energy=hartree-fock time.dt=0.02 time.t_max=0.2 "

// orderedDimer returns the occupation of the lower site, for one spin of a half-filled dimer whose levels are
// ±(pinning + |U| m). Plain iteration from m = 1/2 leads to the ordered solution, and never to the saddle near 0.
func orderedDimer(u, pinning, beta float64) float64 {
	m := 0.5
	for range 1000 {
		level := pinning + math.Abs(u)*m
		band := math.Hypot(1, level)
		m = level / band * math.Tanh(beta*band/2) / 2
	}
	return 0.5 + m
}

func TestAWeakFieldPicksTheOrderedState(t *testing.T) {
	const dimer = "model.lattice=chain model.sites=2 initial.beta=5" + briefMeanField
	r := newTrial(t)
	got := r.sound(dimer+"model.U=4 initial.mu=2 model.onsite_up=[0.01,-0.01] model.onsite_down=[-0.01,0.01]", "n_up_2")
	Near(t, "the magnetic dimer", got, orderedDimer(4, 0.01, 5), 1e-9)
	got = r.sound(dimer+"model.U=-3 initial.mu=-1.5 model.onsite=[0.01,-0.01]", "n_2")
	Near(t, "the attractive dimer", got, 2*orderedDimer(-3, 0.01, 5), 1e-9)
}

func TestAProtectedStateIsKeptAndItsSeedBreaksIt(t *testing.T) {
	for _, c := range []struct{ model, column string }{
		{"model.lattice=chain model.sites=2 model.U=-3 initial.mu=-1.5" + briefMeanField, "n_1"},
		{"model.lattice=chain model.sites=2 model.k_points=4 model.V=2 initial.mu=4" + briefMeanField, "n_1"},
		{"model.lattice=chain model.sites=2 model.U=4 initial.mu=2 model.onsite_up=0" + briefMeanField, "n_up_1"},
		{"model.lattice=ring model.sites=4 model.V=1.5 initial.mu=3" + briefMeanField + "method.self_energy=second-born", "n_1"},
	} {
		r, keys := newTrial(t), c.model+" initial.beta=5"
		warning := r.warned(0, keys, "keeps a symmetry")
		symmetric := r.last(c.column)
		Near(t, keys, symmetric, r.last(strings.Replace(c.column, "1", "2", 1)), 1e-8)
		seed := regexp.MustCompile(`initial.seed = "(\w+)"`).FindStringSubmatch(warning)[1]
		Below(t, keys+": the least order", 0.2, math.Abs(r.sound(keys+" initial.seed="+seed, c.column)-symmetric))
	}
}

func TestARestrictedRunIsNotWarnedOfMagnetism(t *testing.T) {
	got := newTrial(t).sound("model.lattice=chain model.sites=4 model.U=5 initial.beta=10 initial.mu=2.5"+briefMeanField, "n_1")
	Near(t, "n_1", got, 1, 1e-10)
}

func TestTheSearchHeedsTheWallTimeAndResumes(t *testing.T) {
	Lengthy(t)
	const slow = "model.lattice=chain model.sites=6 model.U=1 initial.beta=inf initial.electrons=6 " +
		"method.name=gkba method.self_energy=second-born method.switching_time=1500 time.dt=0.05 time.t_max=0.5"
	whole, broken := newTrial(t), newTrial(t)
	whole.run(0, slow)
	broken.run(75, slow+" --max-wall 1ns")
	if steps := Must(output.ReadSummary(broken.path("out"))).Steps; steps != 0 {
		t.Errorf("the run has taken %d steps", steps)
	}
	keldysh(t, 0, words("resume -q", broken.path("out")))
	sameTables(t, broken.path("out"), whole.path("out"))
}

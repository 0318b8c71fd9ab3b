package runfile

import (
	"math"
	"regexp"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/model"
)

func (f *File) readInitial() {
	t := f.table("initial")
	if slices.ContainsFunc([]string{"occupations", "occupations_up", "occupations_down", "density"}, t.Has) {
		f.readOccupations(t)
		return
	}
	f.Initial.Beta = f.readBeta(t) * f.Model.Hbar()

	switch {
	case f.electrons > 0 && !t.Has("mu"):
		f.Initial.Electrons = t.Number("electrons", f.electrons)
	case t.exclusive("mu", "electrons") == "mu":
		f.Initial.Mu = t.Number("mu", nil) / f.Model.Hbar()
	default:
		f.Initial.Electrons = t.Number("electrons", nil)
	}
	if t.Has("electrons") {
		f.fillOrEmpty(t)
	}
	if t.Has("seed") {
		f.readSeed(t)
	}
}

// readBeta takes a temperature in kelvin, or without units as an energy.
func (f *File) readBeta(t *Table) float64 {
	if t.Has("temperature") {
		t.exclusive("beta", "temperature")
		return 1 / (t.Between("temperature", nil, 0, 1e12) * f.Units.Energy.Of(units.Boltzmann))
	}
	var beta any
	if f.Spec.Molecule != nil {
		beta = math.Inf(1)
	}
	return get(t, "beta", beta, func(v any) (float64, error) {
		if isInfinite(v) {
			t.entries["beta"].value = math.Inf(1)
			return math.Inf(1), nil
		}
		return toNumber(v)
	})
}

// named reports whether a key holds a word, and no formula.
func (f *File) named(t *Table, key string) bool {
	_, err := f.document.evaluate(t.entries[key].value, &model.Vector{0.3, 0.7, 1.1})
	text, _ := t.entries[key].value.(string)
	return err != nil && word.MatchString(text)
}

var word = regexp.MustCompile(`^[\pL_ ]+(-\pL+)?$`)

func (f *File) readSeed(t *Table) {
	s, value := &f.Initial, t.entries["seed"].value
	list, _ := value.([]any)
	s.BreakSymmetry = f.named(t, "seed")
	switch {
	case depth(value) == 2 || len(list) == 3 && f.document.ofPosition(value):
		s.Moments = forEachSite(f, perSite(f, t, "seed", nil, 1, toTriple))
		return
	case !s.BreakSymmetry:
		s.Seed = f.readPattern(t, "seed")
		return
	}
	switch t.Choice("seed", nil, "neel", "charge", "pairing", "noncollinear") {
	case "neel":
		s.Seed = f.readPattern(t, "seed")
	case "pairing":
		s.SeedPairs = true
	case "noncollinear": // directions that no symmetry relates
		for i := range f.Model.Sites() {
			sin, cos := math.Sincos(2 * math.Pi * math.Phi * float64(i))
			s.Moments = append(s.Moments, model.Vector{0.9 * cos, 0.9 * sin, 0.3 * math.Sin(float64(i))})
		}
	}
}

func (f *File) readPerSite(t *Table, key string) []float64 {
	return forEachSite(f, f.numbersPerSite(t, key, nil))
}

// readPattern returns one number per site, or ±1 on the two sublattices for "neel".
func (f *File) readPattern(t *Table, key string) []float64 {
	if !f.named(t, key) {
		return f.readPerSite(t, key)
	}
	t.Choice(key, nil, "neel")
	signs := f.Model.Staggered()
	if signs == nil {
		t.Fail(key, "a Neel state needs two sublattices, which these sites do not form; give one number per site, or on an infinite lattice an even cell in model.sites")
	}
	return signs
}

func (f *File) readOccupations(t *Table) {
	t.refuse("has no meaning beside given occupations", "beta", "temperature", "electrons", "seed")
	s := &f.Initial
	switch {
	case !f.Model.Freedom().Pairs:
		t.refuse("has no meaning beside given occupations", "mu")
	case !t.Has("mu"):
		t.Fail("mu", "a pairing field needs the chemical potential of its superconductor, also beside given occupations")
	default:
		s.Mu = t.Number("mu", nil) / f.Model.Hbar()
	}
	if t.Has("density") {
		t.refuse("give either a density matrix or occupations", "occupations", "occupations_up", "occupations_down")
		s.Density = get(t, "density", nil, listOf(listOf(toComplex)))
		return
	}
	if !t.Has("occupations") {
		if !t.Has("occupations_up") || !t.Has("occupations_down") {
			t.Fail("occupations_up", "give both occupations_up and occupations_down, or occupations")
			return
		}
		s.Up, s.Down = f.readPerSite(t, "occupations_up"), f.readPerSite(t, "occupations_down")
		return
	}
	t.refuse("give either occupations, or those of each spin", "occupations_up", "occupations_down")
	neel := f.named(t, "occupations")
	values := f.readPattern(t, "occupations")
	if len(values) != f.Model.Sites() {
		t.Fail("occupations", "%d values for %d sites", len(values), f.Model.Sites())
	}
	for i, v := range values {
		switch {
		case neel:
			s.Up, s.Down = append(s.Up, (1+v)/2), append(s.Down, (1-v)/2)
		case v < 0 || v > 2:
			t.Fail("occupations", "%g at site %d is not between 0 and 2", v, i+1)
		default:
			s.Up, s.Down = append(s.Up, v/2), append(s.Down, v/2)
		}
	}
}

package runfile

import (
	"math"
	"slices"
)

func (f *File) readInitial() {
	t := f.table("initial")
	if slices.ContainsFunc([]string{"occupations", "occupations_up", "occupations_down"}, t.Has) {
		f.readOccupations(t)
		return
	}
	var beta any
	if f.Spec.Molecule != nil {
		beta = math.Inf(1)
	}
	f.Initial.Beta = get(t, "beta", beta, func(v any) (float64, error) {
		if text, _ := v.(string); v == math.Inf(1) || match(text, []string{"inf", "infinity"}) != "" {
			t.entries["beta"].value = math.Inf(1)
			return math.Inf(1), nil
		}
		return toNumber(v)
	})
	switch {
	case f.electrons > 0 && !t.Has("mu"):
		f.Initial.Electrons = t.Number("electrons", f.electrons)
	case t.exclusive("mu", "electrons") == "mu":
		f.Initial.Mu = t.Number("mu", nil)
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

func (f *File) readSeed(t *Table) {
	_, f.Initial.BreakSymmetry = t.entries["seed"].value.(string)
	if f.Initial.BreakSymmetry && t.Choice("seed", nil, "neel", "charge") == "charge" {
		return
	}
	f.Initial.Seed = f.readPattern(t, "seed")
}

func (f *File) readPerSite(t *Table, key string) []float64 {
	values := perSite(t, key, nil, f.Spec)
	if len(values) == 1 {
		return slices.Repeat(values, f.Model.Sites())
	}
	return values
}

// readPattern returns one number per site, or ±1 on the two sublattices for "neel".
func (f *File) readPattern(t *Table, key string) []float64 {
	if _, named := t.entries[key].value.(string); !named {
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
	t.refuse("has no meaning beside given occupations", "beta", "mu", "electrons", "seed")
	s := &f.Initial
	if !t.Has("occupations") {
		if !t.Has("occupations_up") || !t.Has("occupations_down") {
			t.Fail("occupations_up", "give both occupations_up and occupations_down, or occupations")
			return
		}
		s.Up, s.Down = f.readPerSite(t, "occupations_up"), f.readPerSite(t, "occupations_down")
		return
	}
	t.refuse("give either occupations, or those of each spin", "occupations_up", "occupations_down")
	_, neel := t.entries["occupations"].value.(string)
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

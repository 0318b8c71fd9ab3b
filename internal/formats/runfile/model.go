package runfile

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

func (f *File) readModel() {
	t := f.table("model")
	switch {
	case t.Has("file"):
		f.readModelFile(t)
	case t.exclusive("lattice", "h") == "h":
		f.readMatrix(t)
	default:
		f.readLattice(t)
	}
	if f.Spec.Molecule != nil || f.Spec.H == nil && f.Spec.Hops == nil {
		t.refuse("only a matrix h or a Wannier model has rounding noise to drop", "noise")
	}
	if t.Has("dipoles") && f.Spec.Molecule == nil {
		t.Fail("dipoles", "only a molecule, from an FCIDUMP file, has dipole matrices")
	}
	if f.Spec.Hops == nil {
		t.refuse("only a Wannier model, from an _hr.dat file, has shifts", "wsvec")
		t.refuse("only a Wannier model, from an _hr.dat file, may have spinors", "spinors")
	}
	f.Spec.OnSite = perSite(t, "onsite", 0.0, f.Spec)
	if t.Has("onsite_up") || t.Has("onsite_down") {
		f.Spec.OnSiteUp, f.Spec.OnSiteDown = perSite(t, "onsite_up", 0.0, f.Spec), perSite(t, "onsite_down", 0.0, f.Spec)
	}
	if f.Spec.Molecule != nil {
		t.refuse("has no meaning for a molecule, whose interaction is in its file", "U", "V")
		return
	}
	f.Spec.U = perSite(t, "U", 0.0, f.Spec)
	if e := t.entries["V"]; e != nil && depth(e.value) > 0 {
		f.Spec.V = get(t, "V", nil, listOf(listOf(toNumber)))
		clearDiagonalNoise(f.Spec.V)
	} else {
		f.Spec.NeighbourV = t.Number("V", 0.0)
	}
}

// perSite does not take a list of one for a number: it is more likely a list left unfinished.
func perSite(t *Table, key string, fallback any, spec model.Spec) []float64 {
	values := get(t, key, fallback, oneOrMore(toNumber))
	several := len(spec.H) > 1 || slices.ContainsFunc(spec.Hops, func(h model.Hop) bool { return h.To > 0 }) ||
		slices.ContainsFunc(spec.Shape, func(n int) bool { return n > 1 })
	if len(values) == 1 && depth(t.entries[key].value) > 0 && several {
		t.Fail(key, "a list needs one value per site; write a plain number for all sites")
	}
	return values
}

func (f *File) readMatrix(t *Table) {
	f.Spec.H = get(t, "h", nil, listOf(listOf(toComplex)))
	f.clearMatrixNoise(t)
	t.refuse("has no meaning beside a matrix h", "hopping", "periodic", "k_points")
	if t.Has("sites") && get(t, "sites", nil, toInteger) != len(f.Spec.H) {
		t.Fail("sites", "does not match the %d rows of h", len(f.Spec.H))
	}
}

func (f *File) readLattice(t *Table) {
	lattice := t.Choice("lattice", nil, "chain", "ring", "square", "cubic", "bethe")
	f.Spec.Hopping, f.Spec.Bethe = t.Number("hopping", 1.0), lattice == "bethe"
	if f.Spec.Bethe {
		f.readSublattices(t)
		return
	}
	axes := map[string]int{"chain": 1, "ring": 1, "square": 2, "cubic": 3}[lattice]
	lengths := func(key string, fallback any) []int {
		values := get(t, key, fallback, oneOrMore(toInteger))
		if len(values) != axes {
			t.Fail(key, "a %s lattice needs one length per axis, such as %s", lattice, []string{"", "4", "[4, 4]", "[2, 2, 2]"}[axes])
		}
		return values
	}
	if t.Has("k_points") { // sites is then the cell
		f.Spec.KPoints, f.Spec.Shape = lengths("k_points", nil), lengths("sites", slices.Repeat([]any{int64(1)}, axes))
		t.refuse("has no meaning beside k_points", "periodic")
		return
	}
	f.Spec.Shape = lengths("sites", nil)
	if axes == 1 {
		f.Spec.Periodic = []bool{lattice == "ring"}
		if t.Has("periodic") && get(t, "periodic", nil, toBoolean) != f.Spec.Periodic[0] {
			t.Fail("periodic", `a chain is open and a ring periodic; choose with lattice = "chain" or "ring"`)
		}
	} else {
		f.Spec.Periodic = get(t, "periodic", false, oneOrMore(toBoolean))
		if len(f.Spec.Periodic) == 1 {
			f.Spec.Periodic = slices.Repeat(f.Spec.Periodic, axes)
		}
	}
}

// readSublattices gives the Bethe lattice two if the file says so, or asks for a Neel state.
func (f *File) readSublattices(t *Table) {
	t.refuse("has no meaning on the Bethe lattice", "periodic", "k_points")
	isNeel := func(key string) bool {
		e := f.table("initial").entries[key]
		return e != nil && match(fmt.Sprint(e.value), []string{"neel"}) != ""
	}
	switch {
	case t.Has("sites"):
	case !isNeel("seed") && !isNeel("occupations"):
		return
	case f.table("initial").Has("electrons"):
		t.Fail("sites", "a Neel state needs two sublattices; set sites = 2, and give initial.electrons for both together")
	}
	f.Spec.Shape = get(t, "sites", int64(2), oneOrMore(toInteger))
}

func (f *File) readLeads() {
	for _, t := range f.document.tables["lead"] {
		l, band := model.Lead{Site: get(t, "site", nil, toSite)}, "chain"
		if t.Has("gamma") {
			band = "wide"
		}
		if t.Choice("band", band, "wide", "chain") == "wide" {
			l.Gamma = t.Positive("gamma", nil)
			t.refuse("has no meaning for a wide band, which has only gamma", "coupling", "hopping", "onsite")
		} else {
			t.refuse("has no meaning for a chain, which has coupling, hopping and onsite", "gamma")
			l.Coupling, l.Hopping, l.OnSite = t.Number("coupling", nil), t.Number("hopping", 1.0), t.Number("onsite", 0.0)
		}
		f.Spec.Leads = append(f.Spec.Leads, l)
	}
}

func (f *File) readPhonons() {
	if f.document.tables["phonons"] != nil {
		t := f.table("phonons")
		f.Spec.Phonons = &model.Phonons{Frequency: t.Positive("frequency", nil), Coupling: perSite(t, "coupling", nil, f.Spec)}
	}
}

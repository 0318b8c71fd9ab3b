package runfile

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/waveform"
	"github.com/keldysh-go/keldysh/internal/physics/tiling"
	"github.com/keldysh-go/keldysh/model"
)

func (f *File) readModel() {
	t := f.table("model")
	f.readGeometry(t)
	f.readShells()
	ownCell := t.Has("h") || !t.Has("lattice") && (t.Has("positions") || t.Has("vectors") || f.document.tables["hop"] != nil)
	switch {
	case t.Has("file"):
		f.readModelFile(t)
	case ownCell:
		f.readUnits(nil, "angstrom")
		f.readMatrix(t)
		f.readOwnCell(t)
	default:
		t.exclusive("lattice", "h")
		f.readUnits(nil, "angstrom")
		f.readLattice(t)
	}
	f.refuseForeignKeys(t)
	f.readHops()
	f.readLevels(t)
	if f.Spec.Molecule != nil {
		t.refuse("has no meaning for a molecule, whose interaction is in its file", "U", "V", "V_range")
		return
	}
	f.Spec.U = f.numbersPerSite(t, "U", 0.0)
	f.readV(t)
}

// refuseForeignKeys refuses those of other kinds of model.
func (f *File) refuseForeignKeys(t *Table) {
	for _, foreign := range [][2]string{
		{"noise", "only a matrix h or a Wannier model has rounding noise to drop"},
		{"dipoles", "only a molecule or a Wannier model, from a file, has dipole matrices"},
		{"wsvec", "only a Wannier model, from an _hr.dat file, has shifts"},
		{"spinors", "only a matrix h or a Wannier model may have spinors"},
		{"edge", "only a honeycomb lattice has a choice of edges"},
		{"region", "only a built-in lattice can be cut"},
		{"spacing", "only a built-in lattice has bonds of one length; give positions"},
		{"positions", "only a Wannier model takes its positions from a file"},
		{"vectors", "only a Wannier model takes its vectors from a file"},
	} {
		if e := t.entries[foreign[0]]; e != nil && !e.read {
			t.Fail(foreign[0], "%s", foreign[1])
		}
	}
}

func (f *File) readLevels(t *Table) {
	s := &f.Spec
	s.OnSite = f.numbersPerSite(t, "onsite", 0.0)
	if t.Has("onsite_up") || t.Has("onsite_down") {
		s.OnSiteUp, s.OnSiteDown = f.numbersPerSite(t, "onsite_up", 0.0), f.numbersPerSite(t, "onsite_down", 0.0)
	}
	if t.Has("disorder") {
		width, random := t.Between("disorder", nil, 0, 1e9), rand.NewPCG(uint64(t.Integer("disorder_seed", 1, 0, math.MaxInt32)), 0)
		s.OnSite = forEachSite(f, s.OnSite)
		for i := range s.OnSite {
			s.OnSite[i] += width * (float64(random.Uint64()>>11)/(1<<53) - 0.5)
		}
	}
	if t.Has("zeeman") {
		s.Zeeman = perSite(f, t, "zeeman", nil, 1, toTriple)
	}
	if t.Has("pairing") {
		s.Pairing = perSite(f, t, "pairing", nil, 0, toComplex)
	}
}

// readV takes a number, a matrix, or a formula in the distance r.
func (f *File) readV(t *Table) {
	value := get(t, "V", 0.0, toType[any](""))
	text, _ := value.(string)
	text = f.document.expand(text)
	switch {
	case waveform.Mentions(text, "r") || t.Has("V_range") && depth(value) == 0:
		f.needPositions(t, "V")
		potential, err := waveform.Variables[float64]{"r": func(r float64) float64 { return r }}.Compile(cmp.Or(text, format(value)))
		if err != nil {
			t.Fail("V", "%v", err)
		}
		f.Spec.Potential, f.Spec.Range = potential, t.Positive("V_range", nil)
	case depth(value) > 0:
		f.Spec.V = get(t, "V", nil, listOf(listOf(toNumber)))
		clearDiagonalNoise(f.Spec.V)
	default:
		f.Spec.NeighbourV = t.Number("V", nil)
	}
}

func (f *File) readShells() {
	for _, t := range f.document.tables["shell"] {
		f.Spec.Shells = append(f.Spec.Shells, model.Shell{Sites: get(t, "sites", nil, oneOrMore(toSite)), U: t.Number("U", nil), J: t.Number("J", 0.0)})
	}
}

func (f *File) readMatrix(t *Table) {
	if !t.Has("h") {
		return
	}
	t.exclusive("lattice", "h")
	f.Spec.H, f.Spec.Spinors = get(t, "h", nil, listOf(listOf(toComplex))), t.Has("spinors") && t.Boolean("spinors", false)
	f.clearMatrixNoise(t)
}

func (f *File) readLattice(t *Table) {
	s, lattice := &f.Spec, t.Choice("lattice", nil, "chain", "ring", "square", "cubic", "bethe", "honeycomb", "triangular", "kagome")
	s.Hopping, s.Bethe = t.Number("hopping", 1.0), lattice == "bethe"
	if s.Bethe {
		f.readSublattices(t)
		return
	}
	axes := len(tiling.Lattices[lattice].Vectors)
	lengths := func(key string, fallback any, least int) []int {
		values := get(t, key, fallback, oneOrMore(toInteger))
		if len(values) < least || len(values) > axes {
			t.Fail(key, "a %s lattice needs one length per axis, such as %s", lattice, []string{"", "4", "[4, 4]", "[2, 2, 2]"}[axes])
		}
		return values
	}
	switch {
	case t.Has("k_points"): // sites is then the cell, or the width of a ribbon
		least := axes
		if t.Has("sites") {
			least = 1
		}
		s.KPoints = lengths("k_points", nil, least)
		s.Shape = lengths("sites", slices.Repeat([]any{int64(1)}, axes), axes)
		t.refuse("has no meaning beside k_points", "periodic")
	case axes == 1:
		s.Shape, s.Periodic = lengths("sites", nil, axes), []bool{lattice == "ring"}
		if t.Has("periodic") && get(t, "periodic", nil, toBoolean) != s.Periodic[0] {
			t.Fail("periodic", `a chain is open and a ring periodic; choose with lattice = "chain" or "ring"`)
		}
	default:
		s.Shape, s.Periodic = lengths("sites", nil, axes), get(t, "periodic", false, oneOrMore(toBoolean))
		if len(s.Periodic) == 1 {
			s.Periodic = slices.Repeat(s.Periodic, axes)
		}
	}
	switch {
	case f.Err() != nil:
	case tiled(t, lattice, s.KPoints):
		f.tileLattice(t, lattice)
	case s.Vectors != nil && s.KPoints == nil:
		t.Fail("vectors", "they repeat the cell without end, which needs k_points; a finite system needs no vectors")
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
	orbitals := 1
	if f.Spec.Shells != nil {
		orbitals = len(f.Spec.Shells[0].Sites)
	}
	f.Spec.Shape = get(t, "sites", int64(2*orbitals), oneOrMore(toInteger))
}

func (f *File) readPhonons() {
	if f.document.tables["phonons"] != nil {
		t := f.table("phonons")
		f.Spec.Phonons = &model.Phonons{Frequency: t.Positive("frequency", nil), Coupling: f.numbersPerSite(t, "coupling", nil)}
		f.Spec.Phonons.Displacements = t.Has("displacement") && t.Boolean("displacement", false)
	}
}

package runfile

import (
	"slices"

	"github.com/keldysh-go/keldysh/internal/physics/tiling"
	"github.com/keldysh-go/keldysh/model"
)

// readVectors reads a list of them, which must all have the same number of components.
func (f *File) readVectors(t *Table, key string) []model.Vector {
	vectors := get(t, key, nil, listOf(toVector))
	list, _ := t.entries[key].value.([]any)
	components := func(v any) int {
		parts, _ := v.([]any)
		return max(1, len(parts))
	}
	for i, v := range list {
		if components(v) != components(list[0]) {
			t.Fail(key, "element %d has %d components, but the first has %d", i+1, components(v), components(list[0]))
		}
		f.Spec.Dimensions = max(f.Spec.Dimensions, components(v))
	}
	return vectors
}

// readGeometry reads the positions and the vectors that are given as numbers.
func (f *File) readGeometry(t *Table) {
	if t.Has("positions") && !holdsText(t, "positions") {
		f.Spec.Positions = f.readVectors(t, "positions")
	}
	if t.Has("vectors") && !holdsText(t, "vectors") {
		f.Spec.Vectors = f.readVectors(t, "vectors")
	}
}

func holdsText(t *Table, key string) bool {
	if !t.Has(key) {
		return false
	}
	_, named := t.entries[key].value.(string)
	return named
}

// readOwnCell is for a model that is neither a built-in lattice nor from a file.
func (f *File) readOwnCell(t *Table) {
	t.refuse("has no meaning beside a matrix h or positions; give the hops as [[hop]]", "hopping", "periodic")
	switch {
	case t.Has("vectors") && !t.Has("k_points"):
		t.Fail("vectors", "they repeat the cell without end, which needs k_points; a finite system needs no vectors")
	case t.Has("k_points") && !t.Has("vectors"):
		t.Fail("k_points", "has no meaning without vectors, which say how the cell repeats")
	case t.Has("k_points"):
		f.Spec.KPoints = get(t, "k_points", nil, oneOrMore(toInteger))
	}
	if f.Spec.H == nil && f.Spec.Positions == nil { // only hops, and perhaps vectors
		sites := 1
		if t.Has("sites") || !t.Has("vectors") {
			sites = get(t, "sites", nil, within(toInteger, 1, model.MaxSites))
		}
		for range sites {
			f.Spec.H = append(f.Spec.H, make([]complex128, sites))
		}
	}
	if t.Has("sites") && get(t, "sites", nil, toInteger) != len(f.positions()) {
		t.Fail("sites", "does not match the %d that h or the positions give", len(f.positions()))
	}
}

// tiled reports whether a built-in lattice is laid out in space, and not only along its axes.
func tiled(t *Table, lattice string, mesh []int) bool {
	l := tiling.Lattices[lattice]
	oblique := !slices.Contains([]string{"chain", "ring", "square", "cubic"}, lattice)
	return oblique || t.Has("spacing") || t.Has("region") || mesh != nil && len(mesh) < len(l.Vectors)
}

// tileLattice turns the lattice that is in the Spec into its sites and hops.
func (f *File) tileLattice(t *Table, lattice string) {
	s := &f.Spec
	t.refuse("this lattice has its own; spacing sets the length of its bonds", "positions", "vectors")
	if lattice == "honeycomb" && (len(s.KPoints) == 1 || t.Has("edge")) {
		lattice = t.Choice("edge", "zigzag", "zigzag", "armchair")
	}
	c := tiling.Cut{Lattice: tiling.Lattices[lattice], Cells: s.Shape, Infinite: len(s.KPoints), Periodic: s.Periodic, Spacing: t.Positive("spacing", 1.0), Hopping: s.Hopping}
	if t.Has("region") {
		formula := get(t, "region", nil, toText)
		c.Keep = func(r model.Vector) bool {
			value, err := f.document.evaluate(formula, &r)
			if err != nil {
				t.Fail("region", "%v", err)
			}
			return value != 0.0
		}
	}
	switch {
	case s.Periodic != nil && len(s.Periodic) != len(s.Shape):
		t.Fail("periodic", "%d values for %d axes", len(s.Periodic), len(s.Shape))
	case s.Hopping == 0:
		t.Fail("hopping", "0 leaves this lattice without bonds; give a small value")
	}
	if f.Err() != nil {
		return
	}
	s.Shape, s.Periodic = nil, nil
	if err := c.Fill(s); err != nil && f.Err() == nil {
		f.document.err = f.Locate(err)
	}
}

// readHops reads value c†_i c_j, which is the adjoint of the hop from i to j.
func (f *File) readHops() {
	for _, t := range f.document.tables["hop"] {
		h, value := model.Hop{Bond: get(t, "sites", nil, toBond)}, t.Complex("value", nil)
		h.Amplitude = complex(real(value), -imag(value))
		if t.Has("cell") {
			cell := get(t, "cell", nil, oneOrMore(toInteger))
			if copy(h.Cell[:], cell) < len(cell) || len(cell) < len(f.Spec.KPoints) && !f.table("model").Has("file") {
				t.Fail("cell", "%d steps, but the lattice has %d vectors", len(cell), len(f.Spec.KPoints))
			}
		}
		if t.Has("spin") {
			h.Pauli = model.Pauli(slices.Index([]string{"x", "y", "z"}, t.Choice("spin", nil, "none", "x", "y", "z")) + 1)
		}
		f.Spec.Added = append(f.Spec.Added, h)
	}
}

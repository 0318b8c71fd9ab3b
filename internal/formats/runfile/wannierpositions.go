package runfile

import (
	"path/filepath"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/wannier"
	"github.com/keldysh-go/keldysh/model"
)

// redirect lets model.file name the _r.dat or the _centres.xyz of a calculation, which then brings its _hr.dat.
func (f *File) redirect(t *Table) {
	given := get(t, "file", nil, toText)
	for key, kind := range map[string]wannier.Kind{"dipoles": wannier.PositionMatrix, "positions": wannier.Centres} {
		if hr := kind.Hamiltonian(given); hr != "" && !t.Has(key) && f.liesBeside(hr) {
			t.entries[key] = &entry{value: given, place: t.placeOf("file")}
			t.entries["file"].value = hr
		}
	}
}

// readWannierPositions reads the files that complete an _hr.dat, before the shifts are applied. input is the .win beside it.
func (f *File) readWannierPositions(t *Table, crystal *wannier.Hamiltonian, input string) {
	if crystal.Vectors != nil {
		t.refuse("a _tb.dat has its own", "vectors", "positions", "dipoles")
		return
	}
	if t.Has("dipoles") {
		t.refuse("the _r.dat in model.dipoles has the positions", "positions")
		f.Attach(t, "dipoles", maxModelFileSize, func(path, text string) (any, error) {
			err := crystal.ReadPositionMatrix(path, text)
			return []any{crystal.Centres, crystal.Dipoles(nil)}, err
		})
	}
	folded := holdsText(t, "positions")
	if folded {
		f.Attach(t, "positions", maxTableSize, func(path, text string) (any, error) {
			err := crystal.ReadCentres(path, text)
			return crystal.Centres, err
		})
	}
	if !t.Has("vectors") && (t.Has("positions") || t.Has("dipoles")) {
		if !f.liesBeside(input) {
			t.Fail("vectors", "positions need the lattice vectors; give them as numbers, or name the .win file here")
		}
		get(t, "vectors", input, toText)
	}
	if holdsText(t, "vectors") {
		f.Attach(t, "vectors", maxTableSize, func(path, text string) (_ any, err error) {
			crystal.Vectors, err = wannier.ReadCell(path, text, folded)
			return crystal.Vectors, err
		})
	}
}

// takeWannier brings what the files have, in eV and Å, into the Spec and its units.
func (f *File) takeWannier(crystal *wannier.Hamiltonian, shifts wannier.Shifts) {
	s, length := &f.Spec, f.Units.Length.Of(1)
	scaled := func(vectors []model.Vector) (list []model.Vector) {
		for _, v := range vectors {
			list = append(list, model.Vector{length * v[0], length * v[1], length * v[2]})
		}
		return list
	}
	s.Vectors, s.Positions, s.Dipoles = append(s.Vectors, scaled(crystal.Vectors)...), append(s.Positions, scaled(crystal.Centres)...), crystal.Dipoles(shifts)
	for i := range s.Hops {
		s.Hops[i].Amplitude *= complex(f.Units.Energy.Of(1), 0)
	}
	for _, list := range s.Dipoles {
		for i := range list {
			list[i].Amplitude *= complex(length, 0)
		}
	}
}

// Unplaced says why light would couple wrongly to the model, or is empty if it does not.
func (f *File) Unplaced() string {
	if f.wannierFile == "" || f.Spec.Positions != nil || f.Model.Sites() == 1 {
		return ""
	}
	advice := "use the _tb.dat, or give model.vectors and model.positions"
	for _, kind := range []wannier.Kind{wannier.Centres, wannier.PositionMatrix, wannier.TightBinding} {
		if name := kind.Beside(f.wannierFile); f.liesBeside(name) {
			advice = "set model.file to " + filepath.Base(name) + ", which lies beside it"
		}
	}
	return "this file has no positions, so the field sees all orbitals at the origin of their cell, and its directions are those of the reciprocal lattice; " +
		"that can be wrong by tens of percent: " + advice
}

func (f *File) noteUnplaced() {
	lit := slices.ContainsFunc(f.Spec.Drives, func(d model.Drive) bool { return d.Term == model.Field || d.Term == model.Peierls })
	if lit && f.Unplaced() != "" {
		f.note(f.table("model"), "file", "%s", f.Unplaced())
	}
}

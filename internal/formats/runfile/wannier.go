package runfile

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/wannier"
	"github.com/keldysh-go/keldysh/model"
)

// readCrystal reads the keys and the files that go with the _hr.dat or _tb.dat file of a given name.
func (f *File) readCrystal(t *Table, crystal *wannier.Hamiltonian, given string) {
	if crystal.Doubt != "" {
		f.note(t, "file", "%s", crystal.Doubt)
	}
	f.wannierFile = given
	f.readUnits("eV", "angstrom")
	f.readWannierPositions(t, crystal, wannier.InputName(given))
	shifts := f.readShifts(t, crystal, wannier.ShiftsName(given))
	f.readSpinors(t, crystal, wannier.InputName(given))
	f.clearHopNoise(t)
	f.takeWannier(crystal, shifts)
	f.readMesh(t)
}

func (f *File) liesBeside(name string) bool {
	_, err := os.Lstat(f.beside(name))
	return name != "" && !errors.Is(err, fs.ErrNotExist)
}

// readSpinors asks the .win file unless the key is given, which then takes that over, so that run.toml does not depend
// on what lies beside it.
func (f *File) readSpinors(t *Table, crystal *wannier.Hamiltonian, input string) {
	if !t.Has("spinors") && f.liesBeside(input) {
		spinors, said, err := readWin(f.beside(input))
		if err != nil {
			f.note(t, "file", "%v; say with model.spinors whether the orbitals are spinors", err)
		}
		if said {
			t.Boolean("spinors", spinors)
		}
		if spinors && crystal.Centres == nil {
			f.note(t, "file", "%s says spinors, so each orbital holds one electron, and two make a site; model.spinors = true confirms that", f.beside(input))
		}
	}
	if t.Has("spinors") {
		f.Spec.Spinors = t.Boolean("spinors", false)
	} else if crystal.Paired() {
		f.note(t, "file", "all levels come in pairs, as those of spinors do, but every orbital is given both spins here, so electrons, energies and currents "+
			"would be twice those of the crystal. Set model.spinors = true, or to false if the orbitals have no spin")
	}
}

func readWin(path string) (spinors, said bool, err error) {
	data, err := textfile.Read(path, maxTableSize)
	if err != nil {
		return false, false, err
	}
	text, err := textfile.Decode(path, data)
	spinors, said = wannier.Spinors(text)
	return spinors, said, err
}

// readShifts applies the file that the key wsvec names, by default the neighbour if that exists. The
// key is then set in any case, so that run.toml does not depend on what lies beside it.
func (f *File) readShifts(t *Table, crystal *wannier.Hamiltonian, neighbour string) (shifts wannier.Shifts) {
	var fallback any = false
	if f.liesBeside(neighbour) {
		fallback = neighbour
	}
	found := !t.Has("wsvec")
	if !get(t, "wsvec", fallback, func(v any) (bool, error) {
		if _, named := v.(string); named || v == false {
			return named, nil
		}
		return false, wrongType("the name of a file, or false", v)
	}) {
		return nil
	}
	f.Attach(t, "wsvec", maxModelFileSize, func(path, text string) (_ any, err error) {
		shifts, err = crystal.ReadShifts(path, text)
		if err != nil {
			return nil, err
		}
		if found && shifts != nil && crystal.Centres == nil {
			f.note(t, "file", "applied the shifts of %s, which lies beside it; wsvec = false leaves them out", path)
		}
		f.Spec.Hops = crystal.Hops(shifts)
		return f.Spec.Hops, nil
	})
	return shifts
}

// readMesh completes k_points with the axes along which nothing hops.
func (f *File) readMesh(t *Table) {
	axes := 1
	for axis := range 3 {
		if slices.ContainsFunc(f.Spec.Hops, func(h model.Hop) bool { return h.Cell[axis] != 0 }) {
			axes = axis + 1
		}
	}
	example := "[8" + strings.Repeat(", 8", axes-1) + "]"
	switch {
	case t.Has("k_points") || f.modelOnly:
	case f.initialOnly:
		f.note(t, "k_points", "not given, so only Gamma is sampled; for the filling and energy of the crystal add, say, k_points = %s", example)
	default:
		t.Fail("k_points", "a Wannier model needs a mesh; add, say, k_points = %s to [model]", example)
	}
	mesh := get(t, "k_points", []any{int64(1), int64(1), int64(1)}, oneOrMore(toInteger))
	if len(mesh) < axes || len(mesh) > 3 {
		t.Fail("k_points", "give one number per axis, as in %s, for the file has hops along axis %d; a 1 samples only k = 0", example, axes)
		return
	}
	f.Spec.KPoints = append(mesh, 1, 1)[:3]
	t.entries["k_points"].value = []any{int64(f.Spec.KPoints[0]), int64(f.Spec.KPoints[1]), int64(f.Spec.KPoints[2])}
	if vectors := len(f.Spec.Vectors); vectors > 0 && vectors < 3 && slices.Max(f.Spec.KPoints[vectors:]) == 1 {
		f.Spec.KPoints = f.Spec.KPoints[:vectors]
	}
}

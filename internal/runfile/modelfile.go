package runfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/fcidump"
	"github.com/keldysh-go/keldysh/internal/textfile"
	"github.com/keldysh-go/keldysh/internal/wannier"
	"github.com/keldysh-go/keldysh/model"
)

const maxModelFileSize = 500_000_000

// readModelFile tells the format by the content. The name only chooses who explains a broken file.
func (f *File) readModelFile(t *Table) {
	t.refuse("has no meaning beside a file", "lattice", "h", "sites", "periodic", "hopping")
	var molecule *fcidump.File
	var crystal *wannier.Hamiltonian
	given := get(t, "file", nil, toText)
	f.Attach(t, "file", maxModelFileSize, func(path, text string) (_ any, err error) {
		switch {
		case fcidump.Recognise(text) || !wannier.Recognise(text) && strings.Contains(strings.ToLower(filepath.Base(path)), "fcidump"):
			if molecule, err = fcidump.Read(path, text); err != nil {
				return nil, err
			}
			return molecule.Digest(), nil
		case wannier.Recognise(text) || wannier.ShiftsName(path) != "":
			if crystal, err = wannier.Read(path, text); err != nil {
				return nil, err
			}
			f.Spec.Hops = crystal.Hops(nil)
			return f.Spec.Hops, nil
		}
		return nil, textfile.Errorf(textfile.Line(path, 1),
			"neither an FCIDUMP, which begins with &FCI, nor a Wannier90 _hr.dat, which begins with a title and the numbers of orbitals and lattice vectors")
	})
	switch {
	case f.Err() != nil:
	case molecule != nil:
		f.readMolecule(t, molecule)
	default:
		f.readShifts(t, crystal, wannier.ShiftsName(given))
		f.readMesh(t)
	}
}

func (f *File) readMolecule(t *Table, file *fcidump.File) {
	t.refuse("has no meaning for a molecule", "k_points")
	f.Spec.H, f.Spec.Molecule, f.electrons = file.OneBody(), file.Molecule(), float64(file.Electrons)
	if lowest := file.Electrons % 2; max(file.TwiceSpin, -file.TwiceSpin) > lowest {
		f.note(t, "file", "MS2 = %d is not imposed: the initial state has the spin that the method finds", file.TwiceSpin)
	}
	if !file.HasCore {
		f.note(t, "file", "no line with the indices 0 0 0 0 gives a core energy, so it is 0")
	}
	if file.Electrons == 2*file.Orbitals && !slices.ContainsFunc(keysOf("initial"), func(key string) bool { return key != "beta" && f.table("initial").Has(key) }) {
		t.Fail("file", "NELEC = %d fills every orbital, so nothing can move; take a larger basis, or set initial.electrons", file.Electrons)
	}
	if t.Has("dipoles") {
		f.Attach(t, "dipoles", maxTableSize, func(path, text string) (_ any, err error) {
			f.Spec.Molecule.Positions, err = fcidump.ReadDipoles(path, text, file.Orbitals)
			return f.Spec.Molecule.Positions, err
		})
	}
}

// readShifts applies the file that the key wsvec names, by default the neighbour if that exists. The
// key is then set in any case, so that run.toml does not depend on what lies beside it.
func (f *File) readShifts(t *Table, crystal *wannier.Hamiltonian, neighbour string) {
	_, err := os.Lstat(f.beside(neighbour))
	var fallback any = false
	if neighbour != "" && !errors.Is(err, fs.ErrNotExist) {
		fallback = neighbour
	}
	found := !t.Has("wsvec")
	if !get(t, "wsvec", fallback, func(v any) (bool, error) {
		if _, named := v.(string); named || v == false {
			return named, nil
		}
		return false, wrongType("the name of a file, or false", v)
	}) {
		return
	}
	f.Attach(t, "wsvec", maxModelFileSize, func(path, text string) (any, error) {
		shifts, err := crystal.ReadShifts(path, text)
		if err != nil {
			return nil, err
		}
		if found && shifts != nil {
			f.note(t, "file", "applied the shifts of %s, which lies beside it; wsvec = false leaves them out", path)
		}
		f.Spec.Hops = crystal.Hops(shifts)
		return f.Spec.Hops, nil
	})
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
	case t.Has("k_points"):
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
}

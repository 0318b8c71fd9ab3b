package runfile

import (
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/formats/fcidump"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/internal/formats/wannier"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

const maxModelFileSize = 500_000_000

// readModelFile tells the format by the content. The name only chooses who explains a broken file.
func (f *File) readModelFile(t *Table) {
	t.refuse("has no meaning beside a file", "lattice", "h", "sites", "periodic", "hopping")
	var molecule *fcidump.File
	var crystal *wannier.Hamiltonian
	readIntegrals := fcidump.Read
	if f.stored {
		readIntegrals = fcidump.ReadDespiteFlags
	}
	f.redirect(t)
	given := get(t, "file", nil, toText)
	f.Attach(t, "file", maxModelFileSize, func(path, text string) (_ any, err error) {
		switch {
		case fcidump.Recognise(text) || !wannier.Recognise(text) && strings.Contains(strings.ToLower(filepath.Base(path)), "fcidump"):
			molecule, err = readIntegrals(path, text)
			if err != nil {
				return nil, err
			}
			return molecule.Digest(), nil
		case wannier.Recognise(text) || wannier.ShiftsName(path) != "":
			crystal, err = wannier.Read(path, text)
			if err != nil {
				return nil, err
			}
			f.Spec.Hops = crystal.Hops(nil)
			if crystal.Vectors != nil {
				return []any{f.Spec.Hops, crystal.Vectors, crystal.Centres, crystal.Dipoles(nil)}, nil
			}
			return f.Spec.Hops, nil
		}
		return nil, textfile.Errorf(textfile.Line(path, 1),
			"neither an FCIDUMP, which begins with &FCI, nor a Wannier90 _hr.dat or _tb.dat, which begins with a title and the numbers of orbitals and lattice vectors")
	})
	switch {
	case f.Err() != nil:
	case molecule != nil:
		f.readMolecule(t, molecule)
	default:
		f.readCrystal(t, crystal, given)
	}
}

func (f *File) readMolecule(t *Table, file *fcidump.File) {
	t.refuse("has no meaning for a molecule", "k_points", "positions", "vectors")
	f.readUnits("hartree", "bohr")
	f.Spec.H, f.Spec.Molecule, f.electrons = file.OneBody(), file.Molecule(), float64(file.Electrons)
	if lowest := file.Electrons % 2; max(file.TwiceSpin, -file.TwiceSpin) > lowest {
		f.note(t, "file", "MS2 = %d is not imposed: the initial state has the spin that the method finds", file.TwiceSpin)
	}
	for _, doubt := range file.Doubts {
		f.note(t, "file", "%s", doubt)
	}
	if !file.HasCore {
		f.note(t, "file", "no line with the indices 0 0 0 0 gives a core energy, so it is 0")
	}
	if t.Has("dipoles") {
		f.Attach(t, "dipoles", maxTableSize, func(path, text string) (_ any, err error) {
			f.Spec.Molecule.Positions, err = fcidump.ReadDipoles(path, text, file.Orbitals)
			return f.Spec.Molecule.Positions, err
		})
	}
	c, energy := f.Spec.Molecule, f.Units.Energy.Of(units.Hartree)
	c.Core *= energy
	floats.Scale(energy, c.Integrals)
	for _, row := range f.Spec.H {
		linalg.Scale(row, energy)
	}
	for _, row := range slices.Concat(c.Positions[:]...) {
		floats.Scale(f.Units.Length.Of(units.Bohr), row)
	}
}

package runfile

import (
	"path/filepath"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// LoadInitial is Load for a command that takes no step. The file needs no [time], and without a
// [method] has Hartree-Fock. Its Grid has no steps, and a Dt of 0 unless that is given.
func LoadInitial(path string, assignments []string) (*File, error) {
	return (&File{read: textfile.Read, initialOnly: true}).load(path, assignments)
}

// Eventually is a time by which any drive that settles is taken to have done so.
const Eventually = 1e4

// LoadSteady is LoadInitial for a command that needs the final values of the drives. Those are at t_max or, without one, Eventually.
func LoadSteady(read Reader, path string, assignments []string) (*File, error) {
	return (&File{read: read, initialOnly: true, steady: true, End: Eventually}).load(path, assignments)
}

// LoadModel is LoadInitial for a command that needs only the Model. The file may also be one of Wannier90's.
func LoadModel(path string, assignments []string) (*File, error) {
	f := &File{read: textfile.Read, initialOnly: true, modelOnly: true}
	if !strings.HasSuffix(path, ".dat") && !strings.HasSuffix(path, ".xyz") {
		return f.load(path, assignments)
	}
	f.read = func(string, int) ([]byte, error) {
		f.read = textfile.Read
		return []byte("model.file = " + quote(filepath.Base(path))), nil
	}
	return f.load(path, assignments)
}

// ModelNotes is Notes for a file from LoadModel.
func (f *File) ModelNotes() []string { return f.notes }

// Equilibrium returns the table [equilibrium], which only such a command reads. After reading from it, call Err.
func (f *File) Equilibrium() *Table { return f.table("equilibrium") }

// omitPropagation supplies the method, and drops what concerns only the steps.
func (f *File) omitPropagation() error {
	if s := f.System(); s != nil {
		return textfile.Errorf(s.place, "a [system] has no initial state to solve on its own; use `keldysh run`")
	}
	delete(f.document.tables, "output")
	if t := f.Method(); !t.Has("name") {
		t.entries["name"] = &entry{value: "kbe", place: t.place}
		if !t.Has("self_energy") {
			t.entries["self_energy"] = &entry{value: "hartree-fock", place: t.place}
		}
	}
	t := f.table("time")
	if f.steady {
		if t.Has("t_max") {
			f.End = t.Between("t_max", nil, 0, 1e12)
		}
		clear(t.entries)
	}
	delete(t.entries, "t_max")
	if t.Has("dt") {
		t.entries["t_max"] = &entry{value: 0.0, place: t.place}
	}
	return nil
}

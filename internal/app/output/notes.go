package output

import (
	"errors"
	"io/fs"
	"path"
)

// A note is a small file that a run keeps beside its checkpoints. A nil Folder has none, and keeps none.
const (
	SearchNote   = "search"   // how far the search for the initial state has got
	WarningsNote = "warnings" // those that a resumed run would not raise again
)

var noteFiles = []string{path.Join(CheckpointDir, SearchNote), path.Join(CheckpointDir, WarningsNote)}

// ReadNote returns nil if there is no such note, or if it is not as it was written.
func (f *Folder) ReadNote(name string) ([]byte, error) {
	if f == nil {
		return nil, nil
	}
	name = path.Join(CheckpointDir, name)
	s, _, err := f.stateOf(name)
	if err != nil || s != made {
		return nil, err
	}
	data, err := f.dir.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// WriteNote replaces a note.
func (f *Folder) WriteNote(name string, data []byte) error {
	if f == nil {
		return nil
	}
	return f.Replace(path.Join(CheckpointDir, name), data)
}

// RemoveNote removes a note, if there is one.
func (f *Folder) RemoveNote(name string) error {
	if f == nil {
		return nil
	}
	return f.Remove(path.Join(CheckpointDir, name))
}

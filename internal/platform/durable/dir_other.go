//go:build !unix

package durable

import (
	"errors"
	"io/fs"
	"os"

	"github.com/gofrs/flock"
)

// These systems do not move a folder that is open, so paths will do.

const onlyFolder = 0

func openFolder(path string) (*os.File, error) { return os.Open(path) }

func (d *Dir) open(name string, flags int) (*os.File, error) {
	return os.OpenFile(d.Join(name), flags, 0o666)
}

// Kind does not follow a link in the last part of the name.
func (d *Dir) Kind(name string) Kind {
	info, err := os.Lstat(d.Join(name))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Absent
	case err == nil && info.Mode().IsRegular():
		return Regular
	case err == nil && info.IsDir():
		return Folder
	}
	return Special
}

func (d *Dir) mkdir(name string) error { return os.Mkdir(d.Join(name), 0o777) }

func (d *Dir) unlink(name string) error { return os.Remove(d.Join(name)) }

// RemoveIfEmpty removes a folder that holds nothing, and leaves any other.
func (d *Dir) RemoveIfEmpty(name string) {
	if d.Kind(name) == Folder {
		_ = d.unlink(name)
	}
}

func (d *Dir) rename(from, to string) error { return os.Rename(d.Join(from), d.Join(to)) }

// tryLock returns ErrLocked, or why the file system gives no lock.
func tryLock(file *os.File) (release func() error, err error) {
	lock := flock.New(file.Name())
	locked, err := lock.TryLock()
	if err == nil && !locked {
		err = ErrLocked
	}
	return func() error { return errors.Join(lock.Unlock(), file.Close()) }, err
}

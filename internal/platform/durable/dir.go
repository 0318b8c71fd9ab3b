package durable

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"syscall"
)

// Dir is an open folder. Names are relative to it and have forward slashes. They keep their
// meaning when the folder is moved, or another takes its name.
type Dir struct {
	Path string // at which it was opened

	file *os.File
}

// Kind is what a name stands for.
type Kind int

// The values of Kind.
const (
	Absent Kind = iota
	Regular
	Folder
	Special // a symbolic link, a pipe or a device
)

// OpenDir opens a folder that exists.
func OpenDir(path string) (*Dir, error) {
	file, err := openFolder(path)
	if err != nil {
		return nil, err
	}
	return &Dir{Path: path, file: file}, nil
}

// Sub opens a folder in this one.
func (d *Dir) Sub(name string) (*Dir, error) {
	file, err := d.open(name, os.O_RDONLY|onlyFolder)
	if err != nil {
		return nil, err
	}
	return &Dir{Path: d.Join(name), file: file}, nil
}

// Close releases the folder.
func (d *Dir) Close() error { return d.file.Close() }

// Join returns the path of a name, for messages.
func (d *Dir) Join(name string) string { return filepath.Join(d.Path, filepath.FromSlash(name)) }

// Moved reports whether Path has ceased to lead to the folder.
func (d *Dir) Moved() bool { return !d.isAt(d.Path) }

func (d *Dir) isAt(path string) bool {
	own, err := d.file.Stat()
	if err != nil {
		return false
	}
	there, err := os.Stat(path)
	return err == nil && os.SameFile(own, there)
}

// Locate returns a path that leads to the folder now.
func (d *Dir) Locate() (string, error) {
	if !d.Moved() {
		return d.Path, nil
	}
	path, err := os.Readlink(fmt.Sprint("/proc/self/fd/", d.file.Fd()))
	if err != nil || !d.isAt(path) {
		return "", fmt.Errorf("%s was moved or deleted while it was in use", d.Path)
	}
	return path, nil
}

// Open opens a file for reading.
func (d *Dir) Open(name string) (*os.File, error) { return d.open(name, os.O_RDONLY) }

// ReadFile returns the content of a file.
func (d *Dir) ReadFile(name string) ([]byte, error) {
	file, err := d.Open(name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file)
	return data, errors.Join(err, file.Close())
}

// Names lists a folder in this one, in order. A folder that does not exist is empty.
func (d *Dir) Names(folder string) ([]string, error) {
	file, err := d.open(folder, os.O_RDONLY|onlyFolder)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	names, err := file.Readdirnames(0)
	slices.Sort(names)
	return names, errors.Join(err, file.Close())
}

// Mkdir makes a folder unless it exists, and reports whether it did.
func (d *Dir) Mkdir(name string) (made bool, err error) {
	if d.Kind(name) != Absent {
		return false, nil
	}
	err = d.mkdir(name)
	if errors.Is(err, fs.ErrExist) {
		return false, nil
	}
	return err == nil, err
}

// Remove removes a file, if it exists.
func (d *Dir) Remove(name string) error {
	if err := d.unlink(name); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Move renames a file, in the place of any of the new name. Where a link leads to another file
// system, it copies.
func (d *Dir) Move(from, to string) error {
	err := attempt("rename", d.Join(to), func() error { return d.rename(from, to) })
	if !errors.Is(err, syscall.EXDEV) {
		return err
	}
	source, err := d.Open(from)
	if err != nil {
		return err
	}
	copied, err := d.CreateAs(to, path.Join(path.Dir(to), freeName()))
	if err != nil {
		return errors.Join(err, source.Close())
	}
	_, err = io.Copy(copied, source)
	err = errors.Join(err, source.Close())
	if err != nil {
		copied.Discard()
		return err
	}
	if err := Commit(copied); err != nil {
		return err
	}
	return d.Remove(from)
}

// noFolderSync are the ways in which file systems say that they do not sync folders.
var noFolderSync = []error{syscall.EINVAL, syscall.EBADF, errors.ErrUnsupported, fs.ErrPermission, syscall.Errno(524)}

// Sync makes the names in a folder of this one durable, where the file system can.
func (d *Dir) Sync(folder string) error {
	return attempt("sync", d.Join(folder), func() error {
		file, err := d.Open(folder)
		if err != nil {
			return err
		}
		err = file.Sync()
		if slices.ContainsFunc(noFolderSync, func(kind error) bool { return errors.Is(err, kind) }) {
			err = nil
		}
		return errors.Join(err, file.Close())
	})
}

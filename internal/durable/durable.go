// Package durable writes files so that a crash leaves either the old content or the new.
package durable

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Fault is set only by tests. It may fail an operation: "create", "write", "sync" or "rename".
// A write that it fails is left half done, as on a full disk.
var Fault func(operation, path string) error

func attempt(operation, path string, do func() error) error {
	if Fault != nil {
		if err := Fault(operation, path); err != nil {
			return &fs.PathError{Op: operation, Path: path, Err: err}
		}
	}
	return do()
}

// Suffix marks a file that is not published yet.
const Suffix = ".partial"

// File is written under a temporary name until it is published.
type File struct {
	file *os.File
	path string
}

// Create starts a file that will replace the one at path.
func Create(path string) (*File, error) {
	f := &File{path: path}
	err := attempt("create", path, func() (err error) {
		f.file, err = os.Create(path + Suffix)
		return err
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (f *File) Write(data []byte) (n int, err error) {
	if err := attempt("write", f.path, func() error { return nil }); err != nil {
		n, _ = f.file.Write(data[:len(data)/2]) // the fault is the error to report
		return n, err
	}
	n, err = f.file.Write(data)
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		pathError.Path = f.path
	}
	return n, err
}

// WriteAt implements io.WriterAt.
func (f *File) WriteAt(data []byte, offset int64) (int, error) {
	if _, err := f.file.Seek(offset, io.SeekStart); err != nil {
		return 0, err
	}
	return f.Write(data)
}

// Publish gives the file its name. It stays open for writing.
func (f *File) Publish() error {
	return attempt("rename", f.path, func() error { return os.Rename(f.path+Suffix, f.path) })
}

// Close waits until the content is on the disk.
func (f *File) Close() error {
	return errors.Join(attempt("sync", f.path, f.file.Sync), f.file.Close())
}

// Discard removes a file that was not published. It cleans up after an error, which is the
// one to report, so it has none of its own.
func (f *File) Discard() {
	_ = f.file.Close()
	_ = os.Remove(f.path + Suffix)
}

// Commit makes files of one folder durable, and publishes them in the given order.
func Commit(files ...*File) (err error) {
	for _, step := range []func(*File) error{(*File).Close, (*File).Publish} {
		for _, f := range files {
			if err == nil {
				err = step(f)
			}
		}
	}
	if err == nil {
		return SyncFolder(filepath.Dir(files[0].path))
	}
	for _, f := range files {
		f.Discard()
	}
	return err
}

// WriteFile replaces a file.
func WriteFile(path string, data []byte) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	if _, err := f.Write(data); err != nil {
		f.Discard()
		return err
	}
	return Commit(f)
}

// RenameFolder moves a folder to a name that is free.
func RenameFolder(from, to string) error {
	if err := attempt("rename", to, func() error { return os.Rename(from, to) }); err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(to))
}

// SyncFolder makes the names in a folder durable, where the file system can.
func SyncFolder(path string) error {
	return attempt("sync", path, func() error {
		folder, err := os.Open(path)
		if err != nil {
			return err
		}
		if err = folder.Sync(); errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
			err = nil
		}
		return errors.Join(err, folder.Close())
	})
}

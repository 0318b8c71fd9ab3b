// Package durable writes files so that a crash leaves either the old content or the new.
package durable

import (
	"crypto/rand"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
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

// freeName is a name for a draft that no file of the user's has.
func freeName() string { return ".keldysh-" + rand.Text() + Suffix }

// Digest tells one content from another.
type Digest struct {
	Size int64  `json:"size"`
	Sum  uint32 `json:"crc32c"`
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Write adds to the content.
func (d *Digest) Write(data []byte) (int, error) {
	d.Size, d.Sum = d.Size+int64(len(data)), crc32.Update(d.Sum, castagnoli, data)
	return len(data), nil
}

// DigestOf returns the digest of some bytes.
func DigestOf(data []byte) Digest {
	return Digest{Size: int64(len(data)), Sum: crc32.Checksum(data, castagnoli)}
}

// File is written under a temporary name until it is published.
type File struct {
	Name string // in its folder, once it is published

	dir       *Dir
	draft     string
	file      *os.File
	digest    Digest
	scattered bool // it was not written in order, so digest is wrong
}

// Create starts a file that will replace the one of that name. Its draft has the Suffix, so the
// folder must be one in which such names are the program's.
func (d *Dir) Create(name string) (*File, error) {
	if err := d.Remove(name + Suffix); err != nil {
		return nil, err
	}
	return d.CreateAs(name, name+Suffix)
}

// CreateAs is like Create, with a name for the draft that must be free.
func (d *Dir) CreateAs(name, draft string) (*File, error) {
	f := &File{Name: name, dir: d, draft: draft}
	err := attempt("create", f.path(), func() (err error) {
		f.file, err = d.open(draft, os.O_RDWR|os.O_CREATE|os.O_EXCL)
		return f.named(err)
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (f *File) path() string { return f.dir.Join(f.Name) }

// named puts the file's own name into an error, in place of its draft's.
func (f *File) named(err error) error {
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		pathError.Path = f.path()
	}
	return err
}

func (f *File) Write(data []byte) (n int, err error) {
	err = attempt("write", f.path(), func() error { return nil })
	if err != nil {
		n, _ = f.file.Write(data[:len(data)/2]) // the fault is the error to report
	} else {
		n, err = f.file.Write(data)
	}
	_, _ = f.digest.Write(data[:n])
	return n, f.named(err)
}

// WriteAt implements io.WriterAt.
func (f *File) WriteAt(data []byte, offset int64) (int, error) {
	f.scattered = true
	if _, err := f.file.Seek(offset, io.SeekStart); err != nil {
		return 0, err
	}
	return f.Write(data)
}

// Digest is the checksum of the content so far. The file must be open.
func (f *File) Digest() (digest Digest, err error) {
	if !f.scattered {
		return f.digest, nil
	}
	_, err = f.file.Seek(0, io.SeekStart)
	if err == nil {
		_, err = io.Copy(&digest, f.file)
	}
	return digest, f.named(err)
}

// Lost reports whether the draft has been removed by another process.
func (f *File) Lost() bool { return f.dir.Kind(f.draft) == Absent }

// Publish gives the file its name. It may stay open for writing.
func (f *File) Publish() error { return f.dir.Move(f.draft, f.Name) }

// Close waits until the content is on the disk.
func (f *File) Close() error {
	return f.named(errors.Join(attempt("sync", f.path(), f.file.Sync), f.file.Close()))
}

// PublishUnsynced closes and publishes a file that need not survive a loss of power.
func (f *File) PublishUnsynced() error {
	if err := f.file.Close(); err != nil {
		return f.named(err)
	}
	return f.Publish()
}

// Discard removes a file that was not published. It cleans up after an error, which is the
// one to report, so it has none of its own.
func (f *File) Discard() {
	_ = f.file.Close()
	_ = f.dir.Remove(f.draft)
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
		return files[0].dir.Sync(path.Dir(files[0].Name))
	}
	for _, f := range files {
		f.Discard()
	}
	return err
}

// WriteFile replaces a file, whoever made it.
func WriteFile(path string, data []byte) (err error) {
	dir, err := OpenDir(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, dir.Close()) }()
	f, err := dir.CreateAs(filepath.Base(path), freeName())
	if err != nil {
		return err
	}
	if _, err := f.Write(data); err != nil {
		f.Discard()
		return err
	}
	return Commit(f)
}

// RenameFolder moves a folder to a name that is free. Nothing in it may be open, which Windows
// drives do not allow.
func RenameFolder(from, to string) error {
	if err := attempt("rename", to, func() error { return os.Rename(from, to) }); err != nil {
		return err
	}
	parent, err := OpenDir(filepath.Dir(to))
	if err != nil {
		return err
	}
	return errors.Join(parent.Sync("."), parent.Close())
}

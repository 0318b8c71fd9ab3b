package durable

import (
	"errors"
	"io/fs"
	"os"
)

// ErrLocked says that another process holds a lock.
var ErrLocked = errors.New("another keldysh process holds its lock")

// Lock is held on a file that serves no other purpose, since on SMB a lock bars all other use of
// its file. The system releases it when the process ends, in whatever way.
type Lock struct {
	Created     bool  // the file did not exist
	Unsupported error // if not nil, why the file system gave no lock

	dir     *Dir
	name    string
	release func() error
}

// Lock takes a lock without waiting. Its error may be ErrLocked.
func (d *Dir) Lock(name string) (*Lock, error) {
	const attempts = 3
	for attempt := 1; ; attempt++ {
		l := &Lock{Created: d.Kind(name) == Absent, dir: d, name: name}
		file, err := l.open()
		if err != nil {
			return nil, err
		}
		l.release, l.Unsupported = tryLock(file)
		if errors.Is(l.Unsupported, ErrLocked) {
			return nil, errors.Join(ErrLocked, l.release())
		}
		// The last holder may have removed the file since it was opened.
		if attempt == attempts || l.isNamed(file) {
			return l, nil
		}
		if err := l.release(); err != nil {
			return nil, err
		}
	}
}

// open prefers a descriptor for writing, without which NFS gives no exclusive lock.
func (l *Lock) open() (*os.File, error) {
	if l.Created {
		return l.dir.open(l.name, os.O_RDWR|os.O_CREATE)
	}
	file, err := l.dir.open(l.name, os.O_RDWR)
	if errors.Is(err, fs.ErrPermission) { // it is a colleague's
		return l.dir.Open(l.name)
	}
	return file, err
}

func (l *Lock) isNamed(file *os.File) bool {
	own, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(l.dir.Join(l.name))
	return err == nil && os.SameFile(own, named) || l.dir.Moved()
}

// Release ends the lock, and keeps its file.
func (l *Lock) Release() error { return l.release() }

// Remove ends the lock, and removes its file.
func (l *Lock) Remove() error {
	if l.dir.Remove(l.name) == nil {
		return l.release()
	}
	return errors.Join(l.release(), l.dir.Remove(l.name)) // some file systems remove no open file
}

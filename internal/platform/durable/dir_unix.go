//go:build unix

package durable

import (
	"errors"
	"io/fs"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

const onlyFolder = unix.O_DIRECTORY

func openFolder(path string) (*os.File, error) { return os.OpenFile(path, os.O_RDONLY|onlyFolder, 0) }

// at makes a system call on the folder's descriptor. Network file systems let signals interrupt those.
func (d *Dir) at(operation, name string, call func(folder int) error) error {
	defer runtime.KeepAlive(d.file)
	for {
		err := call(int(d.file.Fd()))
		if err == nil {
			return nil
		}
		if !errors.Is(err, unix.EINTR) {
			return &fs.PathError{Op: operation, Path: d.Join(name), Err: err}
		}
	}
}

func (d *Dir) open(name string, flags int) (file *os.File, err error) {
	err = d.at("open", name, func(folder int) error {
		descriptor, err := unix.Openat(folder, name, flags|unix.O_CLOEXEC, 0o666)
		if err == nil {
			file = os.NewFile(uintptr(descriptor), d.Join(name))
		}
		return err
	})
	return file, err
}

// Kind does not follow a link in the last part of the name.
func (d *Dir) Kind(name string) Kind {
	var status unix.Stat_t
	err := d.at("stat", name, func(folder int) error { return unix.Fstatat(folder, name, &status, unix.AT_SYMLINK_NOFOLLOW) })
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR):
		return Absent
	case err == nil && status.Mode&unix.S_IFMT == unix.S_IFREG:
		return Regular
	case err == nil && status.Mode&unix.S_IFMT == unix.S_IFDIR:
		return Folder
	}
	return Special
}

func (d *Dir) mkdir(name string) error {
	return d.at("mkdir", name, func(folder int) error { return unix.Mkdirat(folder, name, 0o777) })
}

func (d *Dir) unlink(name string) error {
	return d.at("remove", name, func(folder int) error { return unix.Unlinkat(folder, name, 0) })
}

// RemoveIfEmpty removes a folder that holds nothing, and leaves any other.
func (d *Dir) RemoveIfEmpty(name string) {
	_ = d.at("remove", name, func(folder int) error { return unix.Unlinkat(folder, name, unix.AT_REMOVEDIR) })
}

func (d *Dir) rename(from, to string) error {
	return d.at("rename", to, func(folder int) error { return unix.Renameat(folder, from, folder, to) })
}

// tryLock returns ErrLocked, or why the file system gives no lock. Closing the file releases it.
func tryLock(file *os.File) (release func() error, err error) {
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	}
	if errors.Is(err, unix.EWOULDBLOCK) || errors.Is(err, unix.EACCES) { // the latter on SMB
		err = ErrLocked
	}
	return file.Close, err
}

// Package machine asks the operating system about memory, cores and disks.
package machine

import (
	"fmt"
	"unsafe"
)

// Allocate returns a zeroed array that will be streamed through many times. Large pages are
// asked for where the system has them: they save page faults and address translations.
func Allocate(n int) []complex128 { return Large[complex128](n) }

// Large is Allocate for any type without pointers.
func Large[T any](n int) []T {
	data := make([]T, n)
	var element T
	adviseLargePages(unsafe.Slice((*complex128)(unsafe.Pointer(unsafe.SliceData(data))), uintptr(n)*unsafe.Sizeof(element)/16))
	return data
}

// Bytes formats a size, in powers of 1000.
func Bytes(size float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB", "PB", "EB"}
	for len(units) > 1 && size >= 999.5 {
		size, units = size/1000, units[1:]
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}

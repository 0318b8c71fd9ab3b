package machine

import (
	"runtime"

	"golang.org/x/sys/unix"
)

func adviseLargePages([]complex128) {}

// Shared is the memory that is installed.
func Shared() Limit {
	size, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return unlimited
	}
	return Limit{Bytes: float64(size)}
}

// Private has no limit: macOS does not hold a process to those of ulimit.
func Private() Limit { return unlimited }

func onlineCores() int { return runtime.NumCPU() }

// Affinity is the same for every process on this system.
func Affinity() string { return "" }

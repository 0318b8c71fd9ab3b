package machine

import (
	"math"

	"golang.org/x/sys/unix"
)

func adviseLargePages([]complex128) {}

// Memory is the number of bytes installed.
func Memory() float64 {
	size, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return math.Inf(1)
	}
	return float64(size)
}

//go:build linux || darwin

package machine

import (
	"math"

	"golang.org/x/sys/unix"
)

// FreeDisk is the number of bytes that can be written into a folder, or +Inf if that is not known.
func FreeDisk(dir string) float64 {
	var fs unix.Statfs_t
	if unix.Statfs(dir, &fs) != nil || fs.Blocks == 0 {
		return math.Inf(1)
	}
	return float64(fs.Bavail) * float64(fs.Bsize)
}

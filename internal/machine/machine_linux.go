package machine

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseLargePages(data []complex128) {
	if len(data) >= 1<<17 { // large arrays start on a page
		// Only a hint: a kernel without large pages refuses it.
		_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&data[0])), 16*len(data)), unix.MADV_HUGEPAGE)
	}
}

// Memory is the number of bytes that this process can count on: what is available, within
// the limits of its control groups and of its address space.
func Memory() float64 {
	limit := math.Inf(1)
	if info, err := os.ReadFile("/proc/meminfo"); err == nil {
		_, rest, _ := strings.Cut(string(info), "MemAvailable:")
		limit = 1024 * firstNumber(rest)
	}
	groups, _ := os.ReadFile("/proc/self/cgroup") // without the file there are no groups
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 {
			continue
		}
		root, file := "/sys/fs/cgroup", "memory.max"
		if fields[1] == "memory" {
			root, file = "/sys/fs/cgroup/memory", "memory.limit_in_bytes"
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			if text, err := os.ReadFile(path.Join(root, group, file)); err == nil {
				limit = min(limit, firstNumber(string(text)))
			}
			if group == "/" {
				break
			}
		}
	}
	var space unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &space) == nil {
		limit = min(limit, float64(space.Cur))
	}
	return limit
}

// firstNumber is infinite for a text that does not start with a number.
func firstNumber(text string) float64 {
	if fields := strings.Fields(text); len(fields) > 0 {
		if v, err := strconv.ParseFloat(fields[0], 64); err == nil {
			return v
		}
	}
	return math.Inf(1)
}

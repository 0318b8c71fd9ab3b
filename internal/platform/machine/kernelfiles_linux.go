package machine

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// kernelFiles is the root of a file system with /proc and /sys.
type kernelFiles struct{ fs.FS }

// read is empty for a file that this kernel does not have.
func (k kernelFiles) read(name string) string {
	data, _ := fs.ReadFile(k, strings.TrimPrefix(name, "/"))
	return string(data)
}

// word returns the second word of the line that begins with the given one.
func word(text, first string) string {
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) > 1 && words[0] == first {
			return words[1]
		}
	}
	return ""
}

func field(text, name string) (value float64, found bool) { return number(word(text, name)) }

func number(text string) (value float64, found bool) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return value, err == nil
}

// machineMemory is what the kernel can give without swapping or, where it does not overcommit, what it will still promise.
func (k kernelFiles) machineMemory() Limit {
	info, limit := k.read("proc/meminfo"), unlimited
	if available, found := field(info, "MemAvailable:"); found {
		limit.Bytes = 1024 * available
	} else if total, found := field(info, "MemTotal:"); found {
		limit.Bytes = 1024 * total
	}
	if strings.TrimSpace(k.read("proc/sys/vm/overcommit_memory")) != "2" {
		return limit
	}
	most, found := field(info, "CommitLimit:")
	if promised, _ := field(info, "Committed_AS:"); found {
		limit = limit.Tighter(Limit{1024 * (most - promised), "under vm.overcommit_memory = 2"})
	}
	return limit
}

// controller names the files of the memory controller in one version of control groups.
type controller struct {
	usualMount string
	limits     []string
	usage      string
	cache      []string // the entries of memory.stat that the kernel reclaims before it kills
}

var (
	version1 = controller{"/sys/fs/cgroup/memory", []string{"memory.limit_in_bytes"}, "memory.usage_in_bytes", []string{"total_inactive_file", "total_active_file"}}
	version2 = controller{"/sys/fs/cgroup", []string{"memory.max", "memory.high"}, "memory.current", []string{"inactive_file", "active_file", "slab_reclaimable"}}
)

// groupMemory is the least that any control group of this process, or any above those, has left.
func (k kernelFiles) groupMemory() Limit {
	limit := unlimited
	for line := range strings.Lines(k.read("proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && !namesMemory(fields[1]) {
			continue
		}
		c, unified := version1, fields[1] == ""
		if unified {
			c = version2
		}
		mount, top := k.groupMount(unified, c.usualMount)
		group := path.Clean("/" + fields[2])
		if below, ok := strings.CutPrefix(group+"/", top+"/"); ok { // a container has only its own group mounted
			group = path.Clean("/" + below)
		}
		for ; group != "/"; group = path.Dir(group) {
			limit = limit.Tighter(k.leftIn(path.Join(mount, group), c))
		}
		limit = limit.Tighter(k.leftIn(mount, c))
	}
	return limit
}

func namesMemory(list string) bool { return slices.Contains(strings.Split(list, ","), "memory") }

// groupMount returns the folder at which a hierarchy is mounted, and the group that this folder is.
func (k kernelFiles) groupMount(unified bool, usual string) (mount, top string) {
	for line := range strings.Lines(k.read("proc/self/mountinfo")) {
		before, after, _ := strings.Cut(line, " - ")
		place, kind := strings.Fields(before), strings.Fields(after)
		if len(place) < 5 || len(kind) < 3 {
			continue
		}
		if unified && kind[0] == "cgroup2" || !unified && kind[0] == "cgroup" && namesMemory(kind[2]) {
			return place[4], place[3]
		}
	}
	return usual, "/"
}

// leftIn is what the limits of one group leave.
func (k kernelFiles) leftIn(dir string, c controller) Limit {
	limit := unlimited
	for _, name := range c.limits {
		if bytes, found := number(k.read(path.Join(dir, name))); found && bytes < 1<<62 { // version 1 writes "none" as a large number
			limit = limit.Tighter(Limit{bytes, "under the control group's " + name})
		}
	}
	if limit == unlimited {
		return limit
	}
	used, _ := number(k.read(path.Join(dir, c.usage)))
	stat := k.read(path.Join(dir, "memory.stat"))
	for _, name := range c.cache {
		cached, _ := field(stat, name)
		used -= cached
	}
	return Limit{limit.Bytes - max(0, used), limit.Cause}
}

const (
	// arenaSlack is the address space that the heap may map beyond its objects, since it grows by 64 MB at a time.
	arenaSlack = 96 << 20
	// denseShare is the part of the heap's address space that objects fill; the rest is garbage and holes.
	denseShare = 0.85
	// wholeShare is the part of the idle heap that is taken to be in one piece.
	wholeShare = 0.6
)

// addressable is the size of the objects that fit under a limit on address space. The runtime never unmaps
// what it has freed, and a history needs one piece, so it goes either into new space or into the idle heap.
func addressable(limit, mapped, idle float64) float64 {
	return max(denseShare*(limit-mapped-arenaSlack), wholeShare*idle)
}

// onlineCores counts a list such as 0-3,8-11. It is 0 if that is not known.
func (k kernelFiles) onlineCores() (cores int) {
	for span := range strings.SplitSeq(k.read("sys/devices/system/cpu/online"), ",") {
		from, to, isRange := strings.Cut(span, "-")
		if !isRange {
			to = from
		}
		first, _ := number(from)
		if last, found := number(to); found {
			cores += int(last-first) + 1
		}
	}
	return cores
}

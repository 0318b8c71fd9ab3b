package machine

import (
	"os"
	"runtime"
	"runtime/metrics"
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseLargePages(data []complex128) {
	if len(data) >= 1<<17 { // large arrays start on a page
		// Only a hint: a kernel without large pages refuses it.
		_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&data[0])), 16*len(data)), unix.MADV_HUGEPAGE)
	}
}

var host = kernelFiles{os.DirFS("/")}

// Shared is the memory that this process competes for with others: that of the machine and of its control groups.
func Shared() Limit { return host.machineMemory().Tighter(host.groupMemory()) }

// Private is what the resource limits of this process leave it.
func Private() Limit {
	limit := unlimited
	for _, r := range []struct {
		resource    int
		used, cause string
	}{{unix.RLIMIT_AS, "VmSize:", "under ulimit -v"}, {unix.RLIMIT_DATA, "VmData:", "under ulimit -d"}} {
		var set unix.Rlimit
		if unix.Getrlimit(r.resource, &set) != nil || set.Cur == unix.RLIM_INFINITY {
			continue
		}
		used, _ := field(host.read("proc/self/status"), r.used) // 0 without /proc
		limit = limit.Tighter(Limit{addressable(float64(set.Cur), 1024*used, idleHeap()), r.cause})
	}
	return limit
}

// idleHeap is the address space that the heap has mapped, and does not use at present.
func idleHeap() float64 {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return float64(samples[0].Value.Uint64() + samples[1].Value.Uint64())
}

func onlineCores() int { return max(host.onlineCores(), runtime.NumCPU()) }

// Affinity names the cores that this process may run on.
func Affinity() string { return word(host.read("proc/self/status"), "Cpus_allowed_list:") }

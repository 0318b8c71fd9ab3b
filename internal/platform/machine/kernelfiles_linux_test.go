package machine

import (
	"math"
	"strings"
	"testing"
	"testing/fstest"
)

// mock takes names and contents in turn.
func mock(entries ...string) kernelFiles {
	files := fstest.MapFS{}
	for i := 0; i < len(entries); i += 2 {
		files[entries[i]] = &fstest.MapFile{Data: []byte(entries[i+1] + "\n")}
	}
	return kernelFiles{files}
}

func TestControlGroupsLeaveTheirLimitLessWhatCannotBeReclaimed(t *testing.T) {
	const own, job, step, v1 = "proc/self/cgroup", "sys/fs/cgroup/job/", "sys/fs/cgroup/job/step/", "sys/fs/cgroup/memory/"
	for name, c := range map[string]struct {
		files kernelFiles
		want  float64
		cause string
	}{
		"no groups": {mock(), math.Inf(1), ""},
		"no limit":  {mock(own, "0::/job/step", step+"memory.max", "max", step+"memory.current", "500"), math.Inf(1), ""},
		"used, less the cache": {mock(own, "0::/job/step", step+"memory.max", "1000", step+"memory.current", "700",
			step+"memory.stat", "anon 300\nfile 400\nshmem 100\ninactive_file 250\nactive_file 50"), 600, "memory.max"},
		"throttled first": {mock(own, "0::/job/step", step+"memory.max", "1000", step+"memory.high", "800", step+"memory.current", "100"), 700, "memory.high"},
		"a neighbour fills the parent": {mock(own, "0::/job/step", step+"memory.max", "1000", step+"memory.current", "100",
			job+"memory.max", "2000", job+"memory.current", "1800"), 200, "memory.max"},
		"beyond the limit": {mock(own, "0::/job", job+"memory.high", "1000", job+"memory.current", "1100"), 0, "memory.high"},
		"version 1": {mock(own, "5:cpu:/other\n4:hugetlb,memory:/job/step\n0::/", v1+"job/step/memory.limit_in_bytes", "9223372036854771712",
			v1+"job/memory.limit_in_bytes", "1000", v1+"job/memory.usage_in_bytes", "900", v1+"job/memory.stat", "inactive_file 1\ntotal_inactive_file 400"), 500, "limit_in_bytes"},
		"a container, mounted elsewhere": {mock(own, "4:memory:/docker/abc/inner", "proc/self/mountinfo", "40 36 0:36 /docker/abc /cg/mem rw - cgroup cgroup rw,memory",
			"cg/mem/memory.limit_in_bytes", "1000", "cg/mem/inner/memory.limit_in_bytes", "300"), 300, "limit_in_bytes"},
		"a container with a namespace": {mock(own, "0::/", "sys/fs/cgroup/memory.max", "1000", "sys/fs/cgroup/memory.current", "10"), 990, "memory.max"},
	} {
		if got := c.files.groupMemory(); got.Bytes != c.want || !strings.HasSuffix(got.Cause, c.cause) {
			t.Errorf("%s: %v, want %g under %s", name, got, c.want, c.cause)
		}
	}
}

func TestAKernelThatDoesNotOvercommitLimitsTheMemory(t *testing.T) {
	const info = "MemTotal: 9000 kB\nMemAvailable: 8000 kB\nCommitLimit: 4500 kB\nCommitted_AS: 1500 kB"
	for mode, want := range map[string]float64{"0": 8000 * 1024, "2": 3000 * 1024} {
		if got := mock("proc/meminfo", info, "proc/sys/vm/overcommit_memory", mode).machineMemory(); got.Bytes != want {
			t.Errorf("mode %s: %v", mode, got)
		}
	}
}

func TestOnlineCoresAreCountedOverRanges(t *testing.T) {
	for list, want := range map[string]int{"0": 1, "0-3,8-11,16": 9, "": 0} {
		if got := mock("sys/devices/system/cpu/online", list).onlineCores(); got != want {
			t.Errorf("%q: %d", list, got)
		}
	}
}

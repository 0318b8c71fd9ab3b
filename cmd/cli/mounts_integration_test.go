//go:build integration && linux

package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// traced runs a command line under strace, which stands in for other file systems, and returns the system calls.
func (t trial) traced(options string, args []string) string {
	t.Helper()
	if status, text := under(t.T, "strace -f -qq -y -o "+t.path("trace")+" "+options, args...); status != 0 {
		t.Fatalf("%s %q: exit %d: %s", options, args, status, text)
	}
	return read(t.dir, "trace")
}

func (t trial) everyCommand() [][]string {
	t.check(os.RemoveAll(t.path("out")))
	t.check(os.RemoveAll(t.path("scan")))
	return [][]string{
		words("run -q "+quenchedDimer, t.path("a.toml"), "-o", t.path("out")), words("resume --t-max 1.5", t.path("out")),
		{"spectrum", t.path("out")}, {"report", t.path("out")}, {"export", t.path("out")},
		words("sweep -q "+quenchedDimer, t.path("a.toml"), "-o", t.path("scan"), "--vary", "model.onsite=0.5,1"),
	}
}

func TestEveryCommandWorksWithoutLocks(t *testing.T) {
	r := newTrial(t)
	for _, cause := range []string{"ENOLCK", "ENOSYS", "524"} {
		for _, args := range r.everyCommand() {
			r.traced("-e trace=flock -e inject=flock:error="+cause, args)
		}
	}
}

// NFSv4 gives no exclusive lock on a descriptor that is only for reading. On SMB, a lock bars all other use of its
// file. Windows renames no folder with an open file in it.
func TestLocksSuitNetworkAndWindowsDrives(t *testing.T) {
	r, locks := newTrial(t), regexp.MustCompile(`flock\(\d+<([^>]*)>, LOCK_EX`)
	for _, args := range r.everyCommand() {
		calls := r.traced("-e trace=flock,openat,write,pwrite64", args)
		locked := locks.FindAllStringSubmatch(calls, -1)
		if len(locked) == 0 {
			t.Errorf("%s locks nothing", args[0])
		}
		for _, lock := range locked {
			file := regexp.QuoteMeta("<" + lock[1] + ">")
			misuse := regexp.MustCompile(`O_RDONLY.*` + file + `|write(64)?\(\d+` + file).FindString(calls)
			if misuse != "" || strings.Contains(lock[1], "/.keldysh-") {
				t.Errorf("%s locks %s: %s", args[0], lock[1], misuse)
			}
		}
	}
}

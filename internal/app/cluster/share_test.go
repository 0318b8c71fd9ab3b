package cluster

import (
	"math"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

func TestRanksOnOneNodeShareItsMemoryAndCores(t *testing.T) {
	none := math.Inf(1)
	crowded, alone := member{node: 1, binding: 1, shared: 90, private: none, cores: 8}, member{node: 2, binding: 2, shared: 50, private: none, cores: 8}
	s := leastShare([]member{alone, crowded, crowded, crowded}, machine.Cores{Usable: 8})
	if s.Memory.Bytes != 30 || !strings.Contains(s.Memory.Cause, "3 ranks") || s.Cores.Usable != 2 || !strings.Contains(s.Cores.Cut, "3 ranks share 8 cores") {
		t.Errorf("three on a node: %+v", s)
	}
	first, second := member{node: 1, binding: 1, shared: 90, private: none, cores: 4}, member{node: 1, binding: 2, shared: 90, private: 40, cores: 4}
	s = leastShare([]member{first, second}, machine.Cores{Usable: 4})
	if s.Memory.Bytes != 40 || s.Cores != (machine.Cores{Usable: 4}) {
		t.Errorf("each on its own cores, and one under a ulimit: %+v", s)
	}
}

package cluster

import (
	"fmt"
	"hash/crc32"
	"math"
	"os"

	"github.com/keldysh-go/keldysh/internal/app/mpi"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// Share is what every rank can count on, beside the other ranks on its node.
type Share struct {
	Memory machine.Limit
	Cores  machine.Cores
}

// member is what one rank sees. Ranks with equal numbers node run on one machine, and with equal
// numbers binding on the same cores of it.
type member struct{ node, binding, shared, private, cores float64 }

// Survey is collective.
func Survey(w mpi.World) Share {
	name, _ := os.Hostname() // without a name, all ranks count as neighbours
	digest := func(text string) float64 { return float64(crc32.ChecksumIEEE([]byte(text))) }
	cores := machine.CountCores()

	const width = 3
	table := make([]complex128, width*w.Size())
	copy(table[width*w.Rank():], []complex128{
		complex(digest(name), digest(name+" "+machine.Affinity())), complex(machine.Shared().Bytes, machine.Private().Bytes), complex(float64(cores.Usable), 0),
	})
	w.Sum(table)
	members := make([]member, w.Size())
	for rank := range members {
		row := table[width*rank:]
		members[rank] = member{node: real(row[0]), binding: imag(row[0]), shared: real(row[1]), private: imag(row[1]), cores: real(row[2])}
	}
	return leastShare(members, cores)
}

// leastShare is the share of the rank which is worst off, since all have the same work. own is the cores of this rank.
func leastShare(members []member, own machine.Cores) Share {
	onNode, onCores := map[float64]int{}, map[float64]int{}
	for _, m := range members {
		onNode[m.node]++
		onCores[m.binding]++
	}
	s := Share{Memory: machine.Limit{Bytes: math.Inf(1)}, Cores: own}
	for _, m := range members {
		shared := machine.Limit{Bytes: m.shared / float64(onNode[m.node]), Cause: "to a rank"}
		if onNode[m.node] > 1 {
			shared.Cause = fmt.Sprintf("to each of the %d ranks on a node", onNode[m.node])
		}
		s.Memory = s.Memory.Tighter(shared).Tighter(machine.Limit{Bytes: m.private, Cause: "under the ulimit of a rank"})
		cores := max(1, int(m.cores)/onCores[m.binding])
		if cores < s.Cores.Usable {
			s.Cores = machine.Cores{Usable: cores, Cut: "another rank has no more, and all take the same number"}
			if onCores[m.binding] > 1 {
				s.Cores.Cut = fmt.Sprintf("%d ranks share %g cores; start fewer ranks on each node", onCores[m.binding], m.cores)
			}
		}
	}
	return s
}

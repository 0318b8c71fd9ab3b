package catalog

import "github.com/keldysh-go/keldysh/internal/systems/chains"

func init() {
	add(chains.Hubbard)
	add(chains.Heisenberg)
}

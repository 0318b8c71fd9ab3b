package catalog

import "github.com/keldysh-go/keldysh/internal/study/chains"

func init() {
	add(chains.Hubbard)
	add(chains.Heisenberg)
}

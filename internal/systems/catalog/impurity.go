package catalog

import "github.com/keldysh-go/keldysh/internal/systems/impurity"

func init() {
	add(impurity.Cluster)
	add(impurity.Kondo)
}

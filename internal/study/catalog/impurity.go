package catalog

import "github.com/keldysh-go/keldysh/internal/study/impurity"

func init() {
	add(impurity.Cluster)
	add(impurity.Kondo)
}

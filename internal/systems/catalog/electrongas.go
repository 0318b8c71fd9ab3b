package catalog

import "github.com/keldysh-go/keldysh/internal/systems/electrongas"

func init() {
	add(electrongas.Fields)
	add(electrongas.Satellites)
	add(electrongas.LocalDensity)
}

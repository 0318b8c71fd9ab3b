package catalog

import "github.com/keldysh-go/keldysh/internal/systems/hydrogen"

func init() { add(hydrogen.Study) }

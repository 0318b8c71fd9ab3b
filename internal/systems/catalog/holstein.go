package catalog

import "github.com/keldysh-go/keldysh/internal/systems/holstein"

func init() { add(holstein.Study) }

package catalog

import "github.com/keldysh-go/keldysh/internal/systems/hubbarddimer"

func init() { add(hubbarddimer.Study) }

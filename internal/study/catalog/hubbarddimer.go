package catalog

import "github.com/keldysh-go/keldysh/internal/study/hubbarddimer"

func init() { add(hubbarddimer.Study) }

package catalog

import "github.com/keldysh-go/keldysh/internal/study/holstein"

func init() { add(holstein.Study) }

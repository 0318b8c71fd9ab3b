package catalog

import "github.com/keldysh-go/keldysh/internal/study/hydrogen"

func init() { add(hydrogen.Study) }

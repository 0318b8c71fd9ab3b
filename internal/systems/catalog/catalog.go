// Package catalog lists the studies.
package catalog

import "github.com/keldysh-go/keldysh/internal/systems/study"

// Studies are the model systems that [system] can name.
var Studies = map[string]study.Study{}

func add(s study.Study) { Studies[s.Name] = s }

package machine

import (
	"fmt"
	"math"
)

// Limit is a number of bytes that a process can still take, and what sets that number.
type Limit struct {
	Bytes float64
	Cause string // to follow "available", such as "under ulimit -v"; empty for the machine's own memory
}

var unlimited = Limit{Bytes: math.Inf(1)}

// Tighter returns the smaller of two limits.
func (l Limit) Tighter(other Limit) Limit {
	if other.Bytes < l.Bytes {
		return Limit{max(0, other.Bytes), other.Cause}
	}
	return l
}

// String is the end of a refusal: "2.5 GB are available under ulimit -v".
func (l Limit) String() string {
	if l.Cause == "" {
		return Bytes(l.Bytes) + " are available"
	}
	return Bytes(l.Bytes) + " are available " + l.Cause
}

// Available is the tightest limit on the memory that this process can take beyond what it has.
func Available() Limit { return Shared().Tighter(Private()) }

// Require returns an error unless so many bytes are Available. Its text follows a subject: "needs 3 GB of memory, but ...".
func Require(bytes float64) error {
	have := Available()
	if bytes <= have.Bytes {
		return nil
	}
	return fmt.Errorf("needs %s of memory, but %v", Bytes(bytes), have)
}

// Repeatable is Available for runs that follow each other in one process. Each may need address space
// beside that which the one before has freed.
func Repeatable() Limit {
	private := Private()
	return Shared().Tighter(Limit{private.Bytes / 2, private.Cause + " to each of several runs"})
}

// Memory is the number of bytes of Available.
func Memory() float64 { return Available().Bytes }

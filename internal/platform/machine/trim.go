package machine

import (
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Trimmer hands freed memory back to the system. The runtime does that too slowly for the factors of a
// compressed history, which grow by moving and leave holes that nothing else fits in.
type Trimmer struct {
	last    time.Time
	samples [2]metrics.Sample
}

// Trim is cheap enough to call after every step.
func (t *Trimmer) Trim() {
	if time.Since(t.last) < 20*time.Millisecond {
		return
	}
	t.samples[0].Name, t.samples[1].Name = "/memory/classes/heap/free:bytes", "/memory/classes/heap/objects:bytes"
	metrics.Read(t.samples[:])
	if free := t.samples[0].Value.Uint64(); free > 1<<20 && free > t.samples[1].Value.Uint64()/20 {
		debug.FreeOSMemory()
	}
	t.last = time.Now()
}

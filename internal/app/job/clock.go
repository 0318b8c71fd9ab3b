package job

import (
	"os"
	"time"
)

// clock keeps the times that decide when to checkpoint and when to stop.
type clock struct {
	begun, lastStep, lastSave time.Time
	step                      time.Duration // the longest of late
	saving                    time.Duration // in all
	lastSaving                time.Duration
	savedRows                 int
}

func (c *clock) start(rows int) {
	now := time.Now()
	*c = clock{begun: now, lastStep: now, lastSave: now, savedRows: rows}
}

func (c *clock) tick() {
	now := time.Now()
	c.step, c.lastStep = max(now.Sub(c.lastStep), c.step*7/8), now
}

func (c *clock) saved(begun time.Time, rows int) {
	now := time.Now()
	c.lastSaving = now.Sub(begun)
	c.saving, c.lastSave, c.lastStep, c.savedRows = c.saving+c.lastSaving, now, now, rows
}

const (
	// maxPending bounds the memory of the rows that wait for a checkpoint.
	maxPending = 64 << 20
	// slowDisk is the rate, in bytes per second, that the last checkpoint is planned for.
	slowDisk = 100e6

	// A process under a launcher saves this often, or so rarely that saving takes one part in hastyRatio of its time.
	hastyInterval = 5 * time.Second
	hastyRatio    = 30
)

func (x *execution) checkpointDue(step int) bool {
	if x.pendingBytes() > maxPending || x.clock.hasteDue(x.options.Doomed) {
		return true
	}
	if every := x.File.EverySteps; every > 0 {
		return step > 0 && step%every == 0
	}
	return time.Since(x.clock.lastSave) >= x.File.EveryTime
}

// hasteDue keeps the unsaved work small for a process whose launcher leaves it a second to save. See Options.Doomed.
func (c *clock) hasteDue(doomed <-chan os.Signal) bool {
	if doomed == nil {
		return false
	}
	select {
	case <-doomed:
		return true
	default:
		return time.Since(c.lastSave) >= max(hastyInterval, hastyRatio*c.lastSaving)
	}
}

// outOfTime reports whether two more steps and a checkpoint might end after the deadline.
func (x *execution) outOfTime() bool {
	if x.options.Deadline.IsZero() {
		return false
	}
	rows := float64(x.File.Grid.Steps + 1)
	now, before := float64(x.tables.Entries)/rows, float64(x.clock.savedRows)/rows
	bytes := x.cost.Records*(now*now-before*before) + x.cost.State + float64(x.pendingBytes())
	margin := min(x.options.Deadline.Sub(x.begun)/20, time.Minute)
	return time.Until(x.options.Deadline) < 2*x.clock.step+time.Duration(bytes/slowDisk*float64(time.Second))+margin
}

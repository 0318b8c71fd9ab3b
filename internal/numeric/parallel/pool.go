// Package parallel runs the short parallel loops of a time step. A step has about ten of
// them, each of microseconds, so workers spin between loops instead of sleeping.
//
// Callers split their work into tasks without regard to the number of threads, and add up
// partial results in task order. That makes results independent of the thread count.
package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// patience is how long an idle worker spins before it exits.
const patience = 500 * time.Microsecond

// Pool is a set of workers that start on demand and exit when idle, so it needs no closing.
// One goroutine at a time may call For.
type Pool struct {
	unclaimed, unfinished atomic.Int64
	total                 int64
	body                  func(task, worker int)
	helpers               []*helper
}

type helper struct {
	alive atomic.Bool
	run   func()
}

// New returns a pool of the given size, counting the caller; 0 means all cores.
func New(threads int) *Pool {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	p := &Pool{}
	for worker := 1; worker < threads; worker++ {
		h := &helper{}
		h.run = func() {
			p.help(worker)
			h.alive.Store(false)
		}
		p.helpers = append(p.helpers, h)
	}
	return p
}

// Threads is the size of the pool. Workers are numbered from 0 to Threads()-1.
func (p *Pool) Threads() int { return len(p.helpers) + 1 }

// For calls body once for each task from 0 to tasks-1, starting them in that order.
func (p *Pool) For(tasks int, body func(task, worker int)) {
	if tasks <= 1 || len(p.helpers) == 0 {
		for task := range tasks {
			body(task, 0)
		}
		return
	}
	p.total, p.body = int64(tasks), body
	p.unfinished.Store(p.total)
	p.unclaimed.Store(p.total)
	for _, h := range p.helpers[:min(len(p.helpers), tasks-1)] {
		if h.alive.CompareAndSwap(false, true) {
			go h.run()
		}
	}
	p.drain(0)
	for spins := 1; p.unfinished.Load() > 0; spins++ {
		if spins%4096 == 0 {
			runtime.Gosched()
		}
	}
}

// drain runs tasks until none is left, and reports whether it ran any.
func (p *Pool) drain(worker int) (worked bool) {
	for {
		left := p.unclaimed.Load()
		if left == 0 {
			return worked
		}
		// Once a task is claimed, For cannot return, so total and body are stable.
		if p.unclaimed.CompareAndSwap(left, left-1) {
			p.body(int(p.total-left), worker)
			p.unfinished.Add(-1)
			worked = true
		}
	}
}

func (p *Pool) help(worker int) {
	for idle := time.Now(); time.Since(idle) < patience; runtime.Gosched() {
		worked := false
		for range 2048 {
			worked = p.drain(worker) || worked
		}
		if worked {
			idle = time.Now()
		}
	}
}

// Chunks is the number of pieces of the given size that cover n.
func Chunks(n, size int) int { return (n + size - 1) / size }

// Span is the range of piece i among Chunks(n, size).
func Span(i, n, size int) (from, to int) { return i * size, min(n, (i+1)*size) }

package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/keldysh-go/keldysh/internal/job"
)

// progress is a bar on a terminal, and an occasional line in a log. It follows the work, not
// the steps, since late steps of a run with a memory cost far more than early ones.
type progress struct {
	w   io.Writer
	bar *progressbar.ProgressBar // nil in a log

	begun, shown time.Time
	first        float64 // the share that was done at the beginning
}

const barSteps = 1000

func newProgress(w io.Writer) *progress {
	p := &progress{w: w}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(w), progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd())
	}
	return p
}

func (p *progress) update(step, steps int, done float64) {
	now := time.Now()
	if p.begun.IsZero() {
		p.begun, p.first = now, done
	}
	due := now.Sub(p.shown) >= time.Second/10
	if p.bar == nil { // once when the estimate has settled, then twice a minute
		due = p.shown.IsZero() && (done-p.first >= 0.1 || now.Sub(p.begun) >= 10*time.Second) || !p.shown.IsZero() && now.Sub(p.shown) >= 30*time.Second
	}
	if !due || done <= p.first {
		return
	}
	p.shown = now
	text := fmt.Sprintf("step %d of %d", step, steps)
	if elapsed := now.Sub(p.begun).Seconds(); done-p.first >= 0.02 || elapsed >= 5 {
		text += fmt.Sprintf(", %s left", job.Duration(elapsed*(1-done)/(done-p.first)))
	}
	if p.bar == nil {
		say(p.w, "%3.0f%% %s", 100*done, text)
		return
	}
	_ = p.bar.Set(min(barSteps-1, int(barSteps*done))) // as in say
	p.bar.Describe(text)
}

// clear takes the bar off the screen.
func (p *progress) clear() {
	if p.bar != nil && !p.shown.IsZero() {
		_ = p.bar.Clear() // as in say
	}
}

func (p *progress) warn(message string) {
	p.clear()
	say(p.w, "warning: %s", message)
}

package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/keldysh-go/keldysh/internal/app/job"
)

// progress is a bar on a terminal, and an occasional line in a log. It follows the work, not
// the steps, since late steps of a run with a memory cost far more than early ones.
type progress struct {
	w        io.Writer
	terminal *os.File // nil in a log

	begun, shown time.Time
	first        float64 // the share that was done at the beginning
}

// The bar is drawn here because schollz/progressbar links net/http, and with it the C library.
const (
	barWidth  = 30
	eraseLine = "\r\x1b[K"
)

func newProgress(w io.Writer) *progress {
	p := &progress{w: w}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.terminal = file
	}
	return p
}

func (p *progress) update(step, steps int, done float64) {
	now := time.Now()
	if p.begun.IsZero() {
		p.begun, p.first = now, done
	}
	due := now.Sub(p.shown) >= time.Second/10
	if p.terminal == nil { // once when the estimate has settled, then twice a minute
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
	if p.terminal == nil {
		say(p.w, "%3.0f%% %s", 100*done, text)
		return
	}
	full := min(max(0, int(barWidth*done)), barWidth)
	line := []rune(fmt.Sprintf("%3.0f%% |%s%s| %s", 100*done, strings.Repeat("█", full), strings.Repeat(" ", barWidth-full), text))
	if width, _, err := term.GetSize(int(p.terminal.Fd())); err == nil && width > 0 {
		line = line[:min(len(line), width-1)] // a line that wraps cannot be erased
	}
	_, _ = io.WriteString(p.w, eraseLine+string(line)) // as in say
}

// clear takes the bar off the screen.
func (p *progress) clear() {
	if p.terminal != nil && !p.shown.IsZero() {
		_, _ = io.WriteString(p.w, eraseLine) // as in say
	}
}

func (p *progress) warn(message string) {
	p.clear()
	say(p.w, "warning: %s", message)
}

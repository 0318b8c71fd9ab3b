package sweep

import (
	"bytes"
	"cmp"
	"context"
	_ "embed" // for the script
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

//go:embed job.sh.tmpl
var scriptText string

var script = template.Must(template.New(ScriptFile).Parse(scriptText))

// maxTasks is the highest index of a job array that Slurm allows by default.
const maxTasks = 1000

// Slurm describes a job array.
type Slurm struct {
	Program string        // the path of keldysh
	Threads int           // of each task; 0 is 1
	Jobs    int           // the most tasks at a time; 0 is no limit
	Tasks   int           // the most tasks in the array; 0 is maxTasks
	MaxWall time.Duration // after which a task requeues itself unasked; 0 is never
	Options []Option
}

// Option is a long option of sbatch.
type Option struct{ Name, Value string }

var (
	optionSyntax  = regexp.MustCompile(`^(?:--)?([a-z][a-z-]+)(?:[= ](.+))?$`)
	warningSignal = regexp.MustCompile(`^R?BR?:(SIG)?USR1(@\d+)?$`)
	timeLimit     = regexp.MustCompile(`^(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?$`)
	plainValue    = regexp.MustCompile(`^[\w./:=+,@%-]*$`)
)

// ParseOptions reads the arguments of --sbatch, such as time=2:00:00 or --exclusive.
func ParseOptions(texts []string) (options []Option, err error) {
	for _, text := range texts {
		place, parts := fmt.Sprintf("--sbatch %q", textfile.Clip(text)), optionSyntax.FindStringSubmatch(text)
		if parts == nil || !oneLine(text) || strings.Contains(text, " --") {
			return nil, textfile.Errorf(place, "give one long option of sbatch at a time, such as time=2:00:00 or partition=short")
		}
		o := Option{Name: parts[1], Value: parts[2]}
		switch {
		case o.Name == "array":
			return nil, textfile.Errorf(place, "the sweep sets this option; --array-size limits the number of tasks, and --jobs those that run at a time")
		case o.Name == "no-requeue" || o.Name == "wrap":
			return nil, textfile.Errorf(place, "the job script cannot work with this option")
		case o.Name == "signal" && !warningSignal.MatchString(o.Value):
			return nil, textfile.Errorf(place, "the job script waits for B:USR1; change only the seconds, as in signal=B:USR1@600")
		case o.Name == "time" && !timeLimit.MatchString(o.Value) && !strings.EqualFold(o.Value, "unlimited"):
			return nil, textfile.Errorf(place, "Slurm takes minutes, hours:minutes:seconds or days-hours, such as 90, 1:30:00 or 2-12")
		}
		options = append(options, o)
	}
	return options, nil
}

// String is the option for a line of #SBATCH, which has its own rules of quoting.
func (o Option) String() string {
	switch {
	case o.Value == "":
		return "--" + o.Name
	case plainValue.MatchString(o.Value):
		return "--" + o.Name + "=" + o.Value
	}
	return "--" + o.Name + `="` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(o.Value) + `"`
}

// lead is the number of seconds by which the warning precedes a time limit: five minutes, or a
// sixth of a short limit.
func lead(limit string) int {
	const longest = 300
	parts := timeLimit.FindStringSubmatch(limit)
	if parts == nil {
		return longest
	}
	units := []float64{86400, 3600, 60, 1}
	if parts[1] == "" && parts[4] == "" { // minutes, or minutes:seconds
		units = []float64{0, 60, 1, 0}
	}
	seconds := 0.0
	for i, unit := range units {
		count, _ := finite(parts[i+1]) // 0 if it is left out
		seconds += unit * count
	}
	if seconds == 0 { // no limit
		return longest
	}
	return int(min(longest, max(60, seconds)/6)) // Slurm rounds up to minutes
}

func (c Slurm) directives(tasks int) (options []Option) {
	array, limit := fmt.Sprint("1-", tasks), ""
	if c.Jobs > 0 {
		array += fmt.Sprint("%", c.Jobs)
	}
	for _, o := range c.Options {
		if o.Name == "time" {
			limit = o.Value
		}
	}
	options = slices.DeleteFunc([]Option{
		{"job-name", "keldysh"}, {"array", array}, {"ntasks", "1"}, {"cpus-per-task", strconv.Itoa(cmp.Or(c.Threads, 1))},
		{"signal", fmt.Sprint("B:USR1@", lead(limit))}, {"requeue", ""}, {"open-mode", "append"},
	}, func(o Option) bool {
		return slices.ContainsFunc(c.Options, func(given Option) bool { return given.Name == o.Name })
	})
	return append(options, c.Options...)
}

// Array is what a job script asks for.
type Array struct {
	Script      string  `json:"script,omitempty"` // none if all points are finished
	Points      int     `json:"points"`
	Tasks       int     `json:"tasks"`
	MemoryBytes float64 `json:"memory_bytes"` // of the largest point
}

// WriteScript writes a job array for the wanted points that are unfinished. Each task takes one
// point, or several in turn if there are more than an array can have.
func (s *Sweep) WriteScript(ctx context.Context, c Slurm) (Array, error) {
	tasks, err := s.unfinished(ctx, cmp.Or(c.Threads, 1))
	if err != nil || len(tasks) == 0 {
		return Array{}, err
	}
	folder, err := filepath.Abs(s.Dir)
	if err != nil {
		return Array{}, err
	}
	shares, flags := deal(tasks, cmp.Or(c.Tasks, maxTasks)), ""
	if c.MaxWall > 0 {
		flags = " --max-wall " + c.MaxWall.String()
	}
	var text bytes.Buffer
	if err := script.Execute(&text, map[string]any{
		"Directives": c.directives(len(shares)), "Folder": quote(folder), "Program": quote(c.Program), "Points": strings.Join(shares, " "), "Flags": flags,
	}); err != nil {
		return Array{}, err
	}
	a := Array{Script: s.path(ScriptFile), Points: len(tasks), Tasks: len(shares), MemoryBytes: largestMemory(tasks)}
	return a, s.saveScript(text.Bytes())
}

// deal returns the argument of --points for each task of the array.
func deal(tasks []*task, most int) []string {
	shares := make([]string, min(len(tasks), most))
	for i, t := range tasks {
		shares[i%most] = strings.TrimPrefix(fmt.Sprint(shares[i%most], ",", t.Number), ",")
	}
	return shares
}

// quote makes any text one word of bash. Line ends are spelt out, since sbatch refuses some.
func quote(text string) string {
	return "'" + strings.NewReplacer("'", `'\''`, "\n", `'$'\n''`, "\r", `'$'\r''`).Replace(text) + "'"
}

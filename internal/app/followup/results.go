package followup

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/app/output"
)

// Results are the numbers that commands have found.
type Results struct {
	// Of names the input and the length of the run. Results of another are void.
	Of       string             `json:"of"`
	Commands []string           `json:"commands"` // that have succeeded
	Names    []string           `json:"names"`    // in the order of those
	Values   map[string]float64 `json:"results"`
}

// Read returns those in the folder of a run, as far as they are of the run as it stands.
func Read(dir string) *Results {
	input, _ := os.ReadFile(filepath.Join(dir, output.RunFile))
	r, stored := &Results{Commands: []string{}, Names: []string{}, Values: map[string]float64{}}, &Results{}
	if summary, err := output.ReadSummary(dir); err == nil {
		r.Of = fmt.Sprintf("%d steps of %.8x", summary.Steps, sha256.Sum256(input))
	}
	data, err := os.ReadFile(filepath.Join(dir, output.AnalysisFile))
	if err == nil && json.Unmarshal(data, stored) == nil && stored.Of == r.Of && r.Of != "" && stored.Values != nil {
		return stored
	}
	return r
}

// Write replaces the file in a folder.
func (r *Results) Write(dir string) error {
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return output.Derive(dir, output.AnalysisOwner, nil, func(f *output.Folder) error { return f.Replace(output.AnalysisFile, append(data, '\n')) })
}

// Has reports whether a command has been carried out.
func (r *Results) Has(c Command) bool { return slices.Contains(r.Commands, c.Text) }

// maxListed is the longest list whose elements count as results.
const maxListed = 64

// Add takes what a command prints with --json: its "results" if it has those, and else all its numbers, if it needs no run.
func (r *Results) Add(c Command, printed any) error {
	data, err := json.Marshal(printed)
	var fields map[string]any
	if err == nil && printed != nil {
		err = json.Unmarshal(data, &fields)
	}
	if !r.Has(c) {
		r.Commands = append(r.Commands, c.Text)
	}
	if results, has := fields["results"]; has {
		r.gather("", results)
	} else if !c.NeedsRun() {
		maps.DeleteFunc(fields, func(key string, _ any) bool { return key == "runs" || key == "timings" })
		r.gather(c.Name, fields)
	}
	return err
}

func (r *Results) gather(name string, value any) {
	within := func(part any) string { return strings.TrimPrefix(fmt.Sprint(name, "_", part), "_") }
	switch v := value.(type) {
	case float64:
		if _, known := r.Values[name]; !known {
			r.Names = append(r.Names, name)
		}
		r.Values[name] = v
	case []any:
		for i := 0; i < len(v) && len(v) <= maxListed; i++ {
			r.gather(within(i+1), v[i])
		}
	case map[string]any:
		// Single numbers come first, and harmonic_2 before harmonic_10.
		rank := func(key string) string {
			_, single := v[key].(float64)
			stem := strings.TrimRight(key, "0123456789")
			return fmt.Sprintf("%t %s%9s", !single, stem, key[len(stem):])
		}
		for _, key := range slices.SortedFunc(maps.Keys(v), func(a, b string) int { return strings.Compare(rank(a), rank(b)) }) {
			r.gather(within(key), v[key])
		}
	}
}

package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/app/output"
)

// addSweep shows the results of a sweep over its keys, and the curves of its points.
func (b *builder) addSweep() error {
	s, err := series.OpenSweep(b.dir)
	if err != nil {
		return err
	}
	figures, err := figure.OfSweep(b.dir)
	if err != nil {
		return err
	}
	b.Status, b.summary = output.Done, &output.Summary{}
	rows := []string{strings.Join(append(slices.Clone(s.Keys), "status"), "\t")}
	for _, p := range s.Points {
		if p.Status != output.Done {
			b.Status, b.Problems = p.Status, append(b.Problems, fmt.Sprintf("The point with %s is %s.", s.Label(p, 0), p.Status))
		}
		rows = append(rows, strings.Join(append(slices.Clone(p.Values), string(p.Status)), "\t"))
	}
	b.Headline, b.Input = fmt.Sprintf("a sweep of %d points over %s", len(s.Points), strings.Join(s.Keys, " and ")), output.Columns(rows...)
	results := b.section("results", "Results")
	for _, f := range figures {
		results.plot(f.Name, f.Panels[0], "")
	}
	if figures == nil {
		results.note("No result varies from point to point yet.")
	}
	return nil
}

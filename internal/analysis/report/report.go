// Package report puts a run on one web page that needs no other file.
package report

import (
	"bytes"
	"cmp"
	"context"
	_ "embed" // for the page
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

//go:embed page.html
var pageSource string

// page is what the template shows. It escapes all but the drawings.
type page struct {
	Title, Headline, Input, Version string
	Status                          output.Status
	Problems, Warnings              []string
	Sections                        []*section
}

type section struct {
	ID, Title string
	Checks    []checkRow
	Notes     []string
	Figures   []*picture
}

// picture is a panel to be drawn, or else an image that the run left.
type picture struct {
	Name, Caption string
	SVG           template.HTML
	Image         template.URL
	Narrow        bool // that has a single panel

	panel chart.Panel
}

func (s *section) plot(name string, panel chart.Panel, caption string) {
	s.Figures = append(s.Figures, &picture{Name: name, Caption: caption, panel: panel})
}

func (s *section) note(format string, args ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
}

// builder fills a page from a folder. What cannot be read is said on the page, and the rest is shown.
type builder struct {
	page
	dir     string
	options Options
	summary *output.Summary
}

// Options say how to read a run.
type Options struct {
	job.Options
	// Recompute is the longest to spend on the spectrum, and again on the maps, if the method does not store G.
	Recompute time.Duration
}

// Result names the files that were written.
type Result struct {
	Report string   `json:"report"`
	Bytes  int      `json:"bytes"`
	Plots  []string `json:"plots"`
}

// Write makes the report of the run in dir, which may be under way, and its plots beside it.
func Write(ctx context.Context, dir, path string, o Options) (*Result, error) {
	if err := output.RequireRun(dir); err != nil && !series.IsSweep(dir) {
		return nil, err
	}
	result := &Result{Report: path, Plots: []string{}}
	return result, output.DeriveFile(path, func(folder *output.Folder, name string) error {
		b := &builder{dir: dir, options: o}
		if err := b.gather(ctx); err != nil {
			return err
		}
		if now, err := folder.Locate(); err != nil || now != folder.Dir { // the page may mix two runs
			return fmt.Errorf("%s was not written: its folder was moved meanwhile", path)
		}
		if err := b.draw(ctx, folder, result); err != nil {
			return err
		}
		var text bytes.Buffer
		if err := template.Must(template.New("page").Parse(pageSource)).Execute(&text, b.page); err != nil {
			return err
		}
		result.Bytes = text.Len()
		if err := folder.WriteFile(name, text.Bytes()); err != nil {
			return err
		}
		return folder.Commit(folder.Plots(name)...)
	})
}

func (b *builder) path(name string) string { return filepath.Join(b.dir, name) }

func (b *builder) section(id, title string) *section {
	b.Sections = append(b.Sections, &section{ID: id, Title: title})
	return b.Sections[len(b.Sections)-1]
}

// warn reports an error, if there is one, on the page and to the user.
func (b *builder) warn(err error) {
	if err == nil || slices.Contains(b.Warnings, err.Error()) {
		return
	}
	b.Warnings = append(b.Warnings, err.Error())
	if b.options.Warn != nil {
		b.options.Warn(err.Error())
	}
}

func (b *builder) gather(ctx context.Context) error {
	absolute, err := filepath.Abs(b.dir)
	b.warn(err)
	b.Title, b.Version = filepath.Base(absolute), output.Version()
	defer b.addPictures()
	if series.IsSweep(b.dir) {
		return b.addSweep()
	}
	b.readInput()
	b.warn(output.Superseded(b.dir))
	for _, name := range []string{output.ObservablesFile, output.ChecksFile, output.MomentumFile} {
		b.warn(output.Altered(b.dir, name))
	}
	b.summary, err = output.Reaudit(b.dir)
	if err != nil {
		audit := err
		b.summary, err = output.ReadSummary(b.dir)
		if errors.Is(err, fs.ErrNotExist) {
			audit = fmt.Errorf("there is no %s: the run is still finding its initial state, or was killed before it had one", output.SummaryFile)
		}
		b.warn(audit)
	}
	s := b.summary
	switch {
	case s == nil:
		b.Status, b.summary = "status unknown", &output.Summary{}
		b.addPropagation(ctx)
	case s.Equilibrium == nil:
		b.addSystem()
		b.addHeadline()
	default:
		b.addPropagation(ctx)
		b.addHeadline()
	}
	b.Sections = slices.DeleteFunc(b.Sections, func(s *section) bool { return len(s.Checks)+len(s.Notes)+len(s.Figures) == 0 })
	return nil
}

func (b *builder) addHeadline() {
	s := b.summary
	b.Status, b.Headline, b.Warnings = s.Status, s.Headline(), append(b.Warnings, s.Warnings...)
	if s.Error != "" {
		b.Problems = append(b.Problems, s.Error)
	}
	b.Problems = append(b.Problems, s.Violations()...)
}

// maxInput is the number of bytes that are shown of a run file, which may hold large matrices.
const maxInput = 100_000

func (b *builder) readInput() {
	data, err := os.ReadFile(b.path(output.RunFile))
	if err == nil {
		b.Input, err = textfile.Decode(output.RunFile, data)
	}
	b.warn(err)
	if len(b.Input) > maxInput {
		b.Input = string([]rune(b.Input[:maxInput/2] + "\n[… see " + output.RunFile + " for the rest …]\n" + b.Input[len(b.Input)-maxInput/2:]))
	}
}

// draw writes each panel, and puts it on the page.
func (b *builder) draw(ctx context.Context, folder *output.Folder, result *Result) error {
	if ctx.Err() != nil {
		return errors.New("interrupted; no report was written")
	}
	for _, s := range b.Sections {
		for _, f := range s.Figures {
			if f.Image != "" {
				continue
			}
			stem := output.PlotFolder(filepath.Base(result.Report)) + "/" + f.Name
			result.Plots = append(result.Plots, folder.Path(stem+".svg"), folder.Path(stem+".png"))
			panel := chart.InUnits(b.summary.Units, f.panel)[0]
			svg, err := chart.Save(folder.WriteFile, stem, panel)
			if err := cmp.Or(err, chart.SaveNumbers(folder.WriteFile, stem, panel)); err != nil {
				return err
			}
			f.SVG = template.HTML(svg) // package chart escapes the labels
		}
	}
	return nil
}

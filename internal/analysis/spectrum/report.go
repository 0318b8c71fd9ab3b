package spectrum

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/probe"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/units"
)

// Report describes the files that Write has left.
type Report struct {
	Source    string  `json:"source"`
	Time      float64 `json:"t"`
	Direction string  `json:"direction"` // "back" or "forward" from there
	spectral.Resolution
	Units      units.Names                `json:"units,omitzero"`
	Occupation float64                    `json:"occupation"` // the integral of the occupied part
	Checks     map[string]*spectral.Check `json:"checks"`     // nil where one does not apply
	Peaks      []spectral.Peak            `json:"peaks"`
	Results    map[string]float64         `json:"results"`
	Probe      *ProbeReport               `json:"probe"` // nil if it is left out
	Folder     string                     `json:"folder"`
	Files      []string                   `json:"files"`
	Warnings   []string                   `json:"warnings"`
}

// ProbeReport describes the pulses.
type ProbeReport struct {
	Width      float64   `json:"width"`
	Resolution float64   `json:"resolution"`
	Times      []float64 `json:"times"`
}

// Write computes all spectra, and then replaces their files in a folder, which it makes if need be.
func Write(ctx context.Context, g *green.Function, dir string, o Options, pulses probe.Pulses) (r *Report, err error) {
	err = output.Derive(dir, output.SpectrumOwner, []string{output.SpectrumFile, output.SpectrumPlotFile}, func(folder *output.Folder) error {
		r, err = write(ctx, g, folder, o, pulses)
		return err
	})
	return r, err
}

func write(ctx context.Context, g *green.Function, folder *output.Folder, o Options, pulses probe.Pulses) (*Report, error) {
	o.Momenta = true
	s, err := Compute(ctx, g, o)
	if err != nil {
		return nil, err
	}
	probes, err := s.Probe(ctx, o.Settings, pulses)
	asked := pulses.Width > 0 || pulses.Times != nil
	switch {
	case errors.Is(err, ErrCostly):
		s.warn("%v", err)
	case err != nil && (asked || ctx.Err() != nil):
		return nil, err
	case err != nil:
		s.warn("the time-resolved spectrum is left out: %v", err)
	}
	if err := s.CheckMesh(ctx); err != nil {
		return nil, err
	}
	if g.Caveat != "" {
		s.warn("%s", g.Caveat)
	}
	r := s.report(probes)
	r.Folder = folder.Dir
	for _, file := range []struct {
		name  string
		has   bool
		write func(*output.Folder) error
	}{
		{output.SpectrumFile, true, s.WriteLocal}, {output.MomentumSpectrumFile, s.Points != nil, s.writeMomenta}, {output.TimeSpectrumFile, probes != nil, probes.write},
		{output.SpectrumPlotFile, true, func(f *output.Folder) error {
			_, err := chart.Save(f.WriteFile, "spectrum", s.panels(probes)...)
			return err
		}},
	} {
		if !file.has {
			continue
		}
		if err := file.write(folder); err != nil {
			return nil, fmt.Errorf("%w; -o chooses another folder", err)
		}
		r.Files = append(r.Files, file.name)
	}
	r.Files = append(r.Files, "spectrum.svg")
	return r, folder.Commit(output.SpectrumFiles...) // an earlier one would not match the rest
}

func (s *Spectrum) report(p *Probes) *Report {
	r := &Report{
		Units: s.g.Units, Source: s.g.Origin, Time: s.Time, Direction: s.direction(), Resolution: s.Resolution(), Occupation: s.Occupation,
		Checks: map[string]*spectral.Check{"norm": s.Norm, "first_moment": s.FirstMoment}, Peaks: s.Peaks(s.A), Warnings: append([]string{}, s.Warnings...),
	}
	r.Results = spectral.Strongest("spectrum", r.Peaks)
	if p != nil {
		r.Probe = &ProbeReport{p.Width, p.Resolution(p.hbar), p.Times}
	}
	return r
}

func (s *Spectrum) direction() string {
	if s.Forward {
		return "forward"
	}
	return "back"
}

func (r *Report) String() string {
	text := fmt.Sprintf("spectral function looking %s from t = %.10g; G is from %s\n%voccupation per orbital and spin: %.6f\n",
		r.Direction, r.Time, r.Source, r.Resolution, r.Occupation)
	text += r.Units.Line()
	if p := r.Probe; p != nil {
		text += fmt.Sprintf("probe pulses: %d of width %.4g from t = %.4g to %.4g, with a resolution of %.3g\n", len(p.Times), p.Width, p.Times[0], slices.Max(p.Times), p.Resolution)
	}
	text += output.Columns("", spectral.CheckHeadings, r.Checks["norm"].Row("norm"), r.Checks["first_moment"].Row("first moment"))
	return text + output.Columns(spectral.PeakRows(r.Peaks)...) + fmt.Sprintf("\nresults are in %s: %s\n", r.Folder, strings.Join(r.Files, ", "))
}

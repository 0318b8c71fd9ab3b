// Package fit reads a mean, a slope, a rate or a frequency off a curve, with an error. The data of a simulation have no noise, so
// the error is mostly that of the form: it is how far the value moves if only a part of the range is fitted.
package fit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/analysis/fourier"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
)

// The forms, each of which is named after its main result.
const (
	Mean      = "mean"
	Slope     = "slope"     // offset + slope s, where s is counted from the start of the range
	Rate      = "rate"      // limit + amplitude exp(-rate s)
	Frequency = "frequency" // limit + amplitude exp(-rate s) cos(frequency s + phase)
)

// Forms lists them.
var Forms = []string{Mean, Slope, Rate, Frequency}

// Options are a user's choices.
type Options struct {
	series.Selection
	Form, Quantity, Name string
	Limit                *float64 // if it is known
	figure.Style
}

// Value is a result with its error.
type Value struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Error float64 `json:"error"`
	Unit  string  `json:"unit,omitempty"`
}

// Report has the main value first.
type Report struct {
	Quantity string             `json:"quantity"`
	From     float64            `json:"from"`
	To       float64            `json:"to"`
	Rows     []string           `json:"rows,omitempty"` // that --where has picked
	Values   []Value            `json:"values"`
	Residual float64            `json:"residual"` // root mean square
	Results  map[string]float64 `json:"results"`
	figure.Saved
	Warnings []string `json:"warnings"`

	curve []float64
}

// windows are the parts of the range that are fitted by themselves.
var windows = [][2]float64{{0, 2.0 / 3}, {1.0 / 6, 5.0 / 6}, {1.0 / 3, 1}}

// fewestRows leave each window more than a form has parameters.
var fewestRows = map[string]int{Mean: 3, Slope: 4, Rate: 6, Frequency: 12}

// Write fits a quantity of a table, by default over the second half of its rows, and draws that.
func Write(t *series.Table, dir string, o Options) (*Report, error) {
	all, err := t.Read(o.Where, o.Abscissa(t), o.Quantity)
	if err != nil {
		return nil, err
	}
	if o.Limit != nil && o.Form != Rate && o.Form != Frequency {
		return nil, textfile.Errorf("--limit", "goes with a rate or a frequency")
	}
	if o.From == nil && t.Header[0] == "t" && o.X == "" {
		o.From = new((all[0][0] + min(slices.Max(all[0]), *cmp.Or(o.To, new(math.Inf(1))))) / 2)
	}
	columns, err := o.Signal(t, fewestRows[o.Form], o.Quantity)
	if err != nil {
		return nil, err
	}
	r, err := Curve(o.Form, columns[0], columns[1], o.Limit)
	if err != nil {
		return nil, textfile.Errorf(t.Path, "%s %v", textfile.Clip(o.Quantity), err)
	}
	r.Quantity, r.Rows, r.Warnings = o.Quantity, t.Picked, slices.Concat(r.Warnings, t.Warnings, []string{})
	r.setUnits(t, o.Abscissa(t))
	name, main := cmp.Or(o.Name, figure.Stem(o.Quantity)+"-"+o.Form), r.Values[0]
	column := strings.ReplaceAll(name, "-", "_")
	r.Results = map[string]float64{column: main.Value, column + "_error": main.Error}
	panel := chart.Panel{
		Title: strings.Join(append(slices.Clone(t.Picked), main.String()), ", "), XLabel: o.Abscissa(t), YLabel: o.Quantity,
		Curves: []chart.Curve{{Label: o.Quantity, X: all[0], Y: all[1]}, {Label: "fit", X: columns[0], Y: r.curve, Dashed: true}},
	}
	panel = chart.InUnits(t.Units, panel)[0]
	o.Apply(&panel)
	r.Saved, err = figure.Save(dir, nil, &figure.Figure{Name: name, Panels: []chart.Panel{panel}})
	return r, err
}

// setUnits turns a frequency in time into an energy, as on all axes.
func (r *Report) setUnits(t *series.Table, x string) {
	along, own := t.Units.Of(x), t.Units.Of(r.Quantity)
	for i := range r.Values {
		v := &r.Values[i]
		switch {
		case v.Name == Frequency && x == "t":
			v.Value, v.Error, v.Unit = t.Hbar()*v.Value, t.Hbar()*v.Error, t.Units.Energy
		case v.Name == Frequency || v.Name == Rate:
			v.Unit = units.Per("1", along)
		case v.Name == Slope && own != "":
			v.Unit = units.Per(own, along)
		case v.Name != Slope:
			v.Unit = own
		}
	}
}

// Curve fits one of the Forms to enough finite values along an ascending x.
func Curve(form string, x, y []float64, limit *float64) (*Report, error) {
	r, d := &Report{From: x[0], To: x[len(x)-1]}, data{slices.Clone(x), slices.Clone(y)}
	centre, spread := stat.PopMeanStdDev(y, nil)
	if (form == Rate || form == Frequency) && !(spread > 1e-12*max(1, math.Abs(centre))) {
		return nil, fmt.Errorf("is constant within rounding there, so it has no %s", form)
	}
	if limit != nil {
		centre = *limit
	}
	length, size := r.To-r.From, cmp.Or(max(floats.Max(y)-centre, centre-floats.Min(y)), 1)
	for i := range x {
		d.u[i], d.y[i] = (x[i]-r.From)/length, (y[i]-centre)/size
	}
	f, p, errors := solve(form, d, limit == nil)
	add := func(name string, k int, scale, shift float64) {
		r.Values = append(r.Values, Value{Name: name, Value: shift + scale*p[k], Error: scale * errors[k]})
	}
	switch form {
	case Mean:
		add(Mean, 0, size, centre)
	case Slope:
		add(Slope, 0, size/length, 0)
		add("offset", 1, size, centre)
	case Rate:
		add(Rate, 0, 1/length, 0)
		add("amplitude", 1, size, 0)
	case Frequency:
		add(Frequency, 0, math.Copysign(1/length, p[0]), 0)
		add(Rate, 1, 1/length, 0)
		r.Values = append(r.Values, Value{Name: "amplitude", Value: size * math.Hypot(p[2], p[3]), Error: size * math.Hypot(errors[2], errors[3])})
	}
	if limit == nil && (form == Rate || form == Frequency) {
		add("limit", len(p)-1, size, centre)
	}
	for _, u := range d.u {
		r.curve = append(r.curve, centre+size*f(p, u))
	}
	r.Residual = floats.Distance(r.curve, y, 2) / math.Sqrt(float64(len(y)))
	r.judge(form, spread, stat.Correlation(x, y, nil))
	return r, nil
}

// solve returns the curve, its parameters and their errors.
func solve(form string, d data, freeLimit bool) (f shape, p, errors []float64) {
	f, starts, nonlinear := forms(form, d, freeLimit)
	best := math.Inf(1)
	for _, start := range starts {
		if trial, miss := d.improve(f, start, nonlinear, 2); miss < best || p == nil {
			p, best = trial, miss
		}
	}
	refit := func(part data) []float64 {
		if form == Mean {
			return []float64{part.smoothMean()}
		}
		found, _ := part.improve(f, p, 0, 200)
		return found
	}
	p, errors = refit(d), make([]float64, len(p))
	if form != Mean {
		errors = d.scatter(f, p)
	}
	for _, w := range windows {
		for k, other := range refit(d.part(w[0], w[1])) {
			errors[k] = max(errors[k], math.Abs(other-p[k]))
		}
	}
	return f, p, errors
}

// forms returns a curve, and values of its parameters to start from. It is linear in all but so many first ones.
func forms(form string, d data, freeLimit bool) (f shape, starts [][]float64, nonlinear int) {
	limit, spare := func([]float64) float64 { return 0 }, 0
	if freeLimit {
		limit, spare = func(p []float64) float64 { return p[len(p)-1] }, 1
	}
	switch form {
	case Mean:
		return func(p []float64, _ float64) float64 { return p[0] }, [][]float64{{0}}, 0
	case Slope:
		return func(p []float64, u float64) float64 { return p[0]*u + p[1] }, [][]float64{{0, 0}}, 0
	case Rate:
		for _, rate := range []float64{-10, -3, -1, -0.2, 0.2, 0.5, 1, 2, 5, 10, 30, 100} {
			starts = append(starts, []float64{rate, 0, 0}[:2+spare])
		}
		return func(p []float64, u float64) float64 { return p[1]*math.Exp(-p[0]*u) + limit(p) }, starts, 1
	}
	for _, window := range []string{fourier.Hann, fourier.Falling} {
		for _, rate := range []float64{0, 2, 8} {
			starts = append(starts, []float64{fourier.Strongest(d.u[1], d.y, window), rate, 0, 0, 0}[:4+spare])
		}
	}
	return func(p []float64, u float64) float64 {
		sin, cos := math.Sincos(p[0] * u)
		return math.Exp(-p[1]*u)*(p[2]*cos+p[3]*sin) + limit(p)
	}, starts, 2
}

// smoothMean weights the values with sin², so that an oscillation averages out far faster than in the plain mean.
func (d data) smoothMean() float64 {
	weights := make([]float64, len(d.y))
	for i := range weights {
		weights[i] = math.Pow(math.Sin(math.Pi*(float64(i)+0.5)/float64(len(weights))), 2)
	}
	return stat.Mean(d.y, weights)
}

// judge warns of a result that means little. trend is the correlation of the values with x.
func (r *Report) judge(form string, spread, trend float64) {
	warn := func(format string, args ...any) { r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...)) }
	main := r.Values[0]
	switch {
	case form == Mean:
		if math.Abs(trend) > 0.9 && main.Error > max(1e-10, 0.01*math.Abs(main.Value)) {
			warn("the values still drift, so their mean is not their limit; take a later range, or fit a rate, which gives the limit too")
		}
	case r.Residual > 0.5*spread && spread > 1e-12:
		warn("this form does not describe the values: it leaves %.0f%% of their variation; look at the figure, and try another range", 100*r.Residual/spread)
	case form == Frequency && main.Value*(r.To-r.From) < 3*math.Pi:
		warn("the range holds less than one and a half periods, which is too little for a frequency")
	case form != Slope && main.Error > 0.5*math.Abs(main.Value):
		warn("the %s depends on the range by more than half of itself; a longer range, or --limit, may fix it", form)
	}
}

func (v Value) String() string {
	digits := 8
	if v.Error > 0 && v.Value != 0 {
		digits = int(min(12, max(2, 2+math.Floor(math.Log10(math.Abs(v.Value)))-math.Floor(math.Log10(v.Error)))))
	}
	return strings.TrimSpace(fmt.Sprintf("%s = %.*g ± %.2g %s", v.Name, digits, v.Value, v.Error, v.Unit))
}

func (r *Report) String() string {
	rows := []string{strings.Join(append([]string{fmt.Sprintf("%s from %.10g to %.10g", r.Quantity, r.From, r.To)}, r.Rows...), ", at ")}
	for _, v := range r.Values {
		rows = append(rows, v.String())
	}
	return output.Columns(rows...) + fmt.Sprintf("the values lie %.2g from the curve, in the root mean square\n\n%v", r.Residual, r.Saved)
}

package fourier

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// HarmonicOptions are a user's choices. A zero leaves the choice to the program.
type HarmonicOptions struct {
	From, To    *float64
	Window      string
	Source      string  // "current" or "dipole"
	Fundamental float64 // as an energy
	Orders      int
}

// Harmonics is the emitted spectrum: ω² |J(ω)|² of the current, or ω⁴ |d(ω)|² of the dipole.
type Harmonics struct {
	Source      string             `json:"source"`
	From        float64            `json:"from"`
	To          float64            `json:"to"`
	Window      string             `json:"window"`
	Fundamental float64            `json:"fundamental"`
	Units       units.Names        `json:"units,omitzero"`
	Orders      []Order            `json:"orders"`
	Results     map[string]float64 `json:"results"`
	figure.Saved
	Warnings []string `json:"warnings"`

	axes   []string
	fields [][]complex128 // ω J or ω² d along each axis, at each frequency
	order  spectral.Axis
}

// Order is one harmonic.
type Order struct {
	Order     int     `json:"order"`
	Intensity float64 `json:"intensity"` // at that multiple of the fundamental
	Yield     float64 `json:"yield"`     // the integral of the intensity over the orders within ½ of it
	// Of the light within that range, if there are the axes x and y: (left - right) / (left + right), and the long axis of its ellipse, in degrees from x.
	Helicity *float64 `json:"helicity,omitempty"`
	Angle    *float64 `json:"angle,omitempty"`
}

const maxOrders = 2000

// WriteHarmonics takes the observables of a run.
func WriteHarmonics(t *series.Table, dir string, o HarmonicOptions) (*Harmonics, error) {
	if t.Job == nil || t.Job.File.Model == nil {
		return nil, textfile.Errorf(t.Dir, "holds no run of a [model]")
	}
	h := &Harmonics{Window: o.Window, Fundamental: cmp.Or(o.Fundamental, t.Job.File.PhotonEnergy), Units: t.Units, Results: map[string]float64{}}
	sources, err := h.findSources(t, o.Source)
	if err != nil {
		return nil, err
	}
	selection := series.Selection{From: o.From, To: o.To}
	if err := h.followDrives(t, &selection); err != nil {
		return nil, err
	}
	columns, err := selection.Signal(t, spectral.MinSteps, sources...)
	if err != nil {
		return nil, err
	}
	h.Warnings = append([]string{}, t.Warnings...)
	if err := h.emit(t, columns, o.Orders); err != nil {
		return nil, err
	}
	h.sumOrders()
	return h, h.write(dir)
}

func (h *Harmonics) findSources(t *series.Table, wanted string) (columns []string, _ error) {
	for _, source := range []string{"current", "dipole"} {
		for _, axis := range []string{"x", "y", "z"} {
			if (wanted == "" || wanted == source) && t.Has(source+"_"+axis) {
				h.Source, h.axes, columns = source, append(h.axes, axis), append(columns, source+"_"+axis)
			}
		}
		if columns != nil {
			return columns, nil
		}
	}
	return nil, textfile.Errorf(t.Dir, "has no %s: a molecule needs model.dipoles, and a periodic axis has only a current", cmp.Or(wanted, "current and no dipole"))
}

// followDrives fills in the range and the fundamental, from the times at which a drive is on and from its strongest frequency.
func (h *Harmonics) followDrives(t *series.Table, s *series.Selection) error {
	names := []string{"t"}
	for _, name := range t.Job.File.Model.DriveNames() {
		names = append(names, "drive_"+name)
	}
	columns, err := t.Read(nil, names...)
	if err != nil {
		return err
	}
	times, strongest := columns[0], 0.0
	first, last := len(times), -1
	for _, drive := range columns[1:] {
		size := floats.Max(drive) - floats.Min(drive)
		for i, v := range drive {
			if size > 0 && math.Abs(v) > 1e-5*size {
				first, last = min(first, max(0, i-1)), max(last, min(i+1, len(times)-1))
			}
		}
		if len(times) >= spectral.MinSteps && size > strongest && (h.Fundamental == 0 || strongest > 0) {
			if frequency := Strongest(times[1], drive, Hann); frequency > 0 {
				h.Fundamental, strongest = t.Hbar()*frequency, size
			}
		}
	}
	if h.Fundamental == 0 {
		return textfile.Errorf(t.Dir, "no drive of this run oscillates; give the frequency with --fundamental, or use `keldysh fourier`")
	}
	if first < last {
		s.From, s.To = cmp.Or(s.From, &times[first]), cmp.Or(s.To, &times[last])
	}
	return nil
}

// emit transforms the sources.
func (h *Harmonics) emit(t *series.Table, columns [][]float64, orders int) error {
	times, omega := columns[0], h.Fundamental/t.Hbar()
	dt, err := step(t, times)
	if err != nil {
		return err
	}
	h.From, h.To = times[0], times[len(times)-1]
	cycles, resolved := omega*(h.To-h.From)/(2*math.Pi), int(min(maxOrders, math.Pi/(dt*omega)-0.5))
	if resolved < 1 {
		return textfile.Errorf("--fundamental", "dt = %.10g does not resolve %g", dt, h.Fundamental)
	}
	if cycles < 3 {
		h.Warnings = append(h.Warnings, fmt.Sprintf("the range holds only %.2g cycles of the fundamental, so neighbouring harmonics overlap", cycles))
	}
	if orders > resolved {
		h.Warnings = append(h.Warnings, fmt.Sprintf("dt = %.10g resolves only %d orders, so the spectrum ends there", dt, resolved))
	}
	perOrder := 2 * int(min(500, max(10, 2*cycles)))
	h.order = spectral.Axis{Step: 1 / float64(perOrder), Points: perOrder*resolved + perOrder/2 + 1}
	for _, values := range columns[1:] {
		f, _ := transform(h.From, dt, values, h.Window, spectral.Axis{Step: omega * h.order.Step, Points: h.order.Points})
		for m := range f {
			f[m] = linalg.Scaled(math.Pow(omega*h.order.Omega(m), map[string]float64{"current": 1, "dipole": 2}[h.Source]), f[m])
		}
		h.fields = append(h.fields, f)
	}
	intensity := h.intensity()
	peak, end := floats.Max(intensity[:min(len(intensity), max(2*perOrder, len(intensity)/2))]), 0
	if !(math.Sqrt(peak) > 1e-12*omega*(h.To-h.From)) {
		return textfile.Errorf(t.Dir, "its %s does not change, so it emits nothing", h.Source)
	}
	if floats.Max(intensity[len(intensity)*9/10:]) > 1e-4*peak {
		h.Warnings = append(h.Warnings, fmt.Sprintf("the emission reaches order %d, the last that dt resolves, so higher ones are folded back; run with a shorter dt", resolved))
	}
	for m, v := range intensity {
		if v > 1e-9*peak {
			end = m
		}
	}
	orders = min(resolved, cmp.Or(orders, max(9, 3+end/perOrder)))
	h.order.Points = perOrder*orders + perOrder/2 + 1
	for axis, f := range h.fields {
		h.fields[axis] = f[:h.order.Points]
	}
	return nil
}

func (h *Harmonics) intensity() []float64 {
	sum := make([]float64, h.order.Points)
	for _, f := range h.fields {
		floats.Add(sum, squares(f))
	}
	return sum
}

func squares(f []complex128) []float64 {
	sizes := make([]float64, len(f))
	for m, v := range f {
		sizes[m] = linalg.Abs2(v)
	}
	return sizes
}

func (h *Harmonics) inPlane() bool { return len(h.axes) > 1 && h.axes[0] == "x" && h.axes[1] == "y" }

// circular returns the parts that turn as a pulse with the polarisations "left" and "right" does.
func (h *Harmonics) circular() (left, right []float64) {
	for m, x := range h.fields[0] {
		y := h.fields[1][m]
		left, right = append(left, linalg.Abs2(x-1i*y)/2), append(right, linalg.Abs2(x+1i*y)/2)
	}
	return left, right
}

func (h *Harmonics) sumOrders() {
	perOrder, intensity := int(math.Round(1/h.order.Step)), h.intensity()
	for n := 1; n*perOrder < len(intensity); n++ {
		order, first, last := Order{Order: n, Intensity: intensity[n*perOrder]}, n*perOrder-perOrder/2, n*perOrder+perOrder/2
		order.Yield = h.order.Step * (floats.Sum(intensity[first:last+1]) - (intensity[first]+intensity[last])/2)
		var whole, linear float64 // Stokes's parameters
		var mixed complex128
		for m := first; m <= last && h.inPlane(); m++ {
			x, y := h.fields[0][m], h.fields[1][m]
			whole, linear, mixed = whole+linalg.Abs2(x)+linalg.Abs2(y), linear+linalg.Abs2(x)-linalg.Abs2(y), mixed+2*cmplx.Conj(x)*y
		}
		if whole > 0 {
			order.Helicity, order.Angle = new(imag(mixed)/whole), new(math.Atan2(real(mixed), linear)*90/math.Pi)
		}
		h.Orders = append(h.Orders, order)
		h.Results[fmt.Sprintf("harmonic_%d", n)] = order.Yield
	}
}

func (h *Harmonics) write(dir string) error {
	orders := h.order.Omegas()
	names, columns := []string{"order", "omega", "intensity"}, [][]float64{orders, floats.ScaleTo(slices.Clone(orders), h.Fundamental, orders), h.intensity()}
	panel := func(title string, labels []string, curves ...[]float64) chart.Panel {
		p := chart.Panel{Title: title, XLabel: "harmonic order", YLabel: map[string]string{"current": "ω² |J(ω)|²", "dipole": "ω⁴ |d(ω)|²"}[h.Source]}
		p.Floor = max(1e-14*floats.Max(columns[2]), 0.1*slices.MinFunc(h.Orders, func(a, b Order) int { return cmp.Compare(a.Intensity, b.Intensity) }).Intensity)
		for i, curve := range curves {
			p.Curves = append(p.Curves, chart.Curve{Label: labels[i], X: orders, Y: curve})
			if labels[i] != "" {
				names, columns = append(names, "intensity_"+labels[i]), append(columns, curve)
			}
		}
		for n := 1; n <= len(h.Orders); n += 2 * (1 + len(h.Orders)/32) {
			p.Marks = append(p.Marks, chart.Mark{X: float64(n), Label: fmt.Sprint(n)})
		}
		return p
	}
	panels := []chart.Panel{panel("Emitted light, fundamental "+strings.TrimSpace(fmt.Sprintf("%.4g %s", h.Fundamental, h.Units.Energy)), []string{""}, columns[2])}
	if len(h.axes) > 1 {
		var parts [][]float64
		for _, f := range h.fields {
			parts = append(parts, squares(f))
		}
		panels = append(panels, panel("Linear polarisations", h.axes, parts...))
	}
	if h.inPlane() {
		left, right := h.circular()
		panels = append(panels, panel("Circular polarisations", []string{"left", "right"}, left, right))
	}
	var rows [][]float64
	for _, o := range h.Orders {
		rows = append(rows, []float64{float64(o.Order), o.Intensity, o.Yield, *cmp.Or(o.Helicity, new(math.NaN())), *cmp.Or(o.Angle, new(math.NaN()))})
	}
	h.Saved = figure.Saved{Folder: dir, Files: []string{output.HarmonicsFile, "harmonics_orders.csv", "harmonics.svg", "harmonics.png"}}
	return output.Derive(dir, output.HarmonicsOwner, h.Files, func(folder *output.Folder) error {
		err := cmp.Or(
			folder.WriteTable(h.Files[0], names, output.Rows(columns...)),
			folder.WriteTable(h.Files[1], []string{"order", "intensity", "yield", "helicity", "angle"}, rows),
			chart.Print(folder.WriteFile, "harmonics", panels...))
		if err != nil {
			return err
		}
		return folder.Commit()
	})
}

func (h *Harmonics) String() string {
	rows := []string{"", "order\tintensity\tyield"}
	if h.inPlane() {
		rows[1] += "\thelicity\tangle"
	}
	for _, o := range h.Orders[:min(len(h.Orders), 40)] {
		rows = append(rows, fmt.Sprintf("%d\t%.3e\t%.3e", o.Order, o.Intensity, o.Yield))
		if o.Helicity != nil {
			rows[len(rows)-1] += fmt.Sprintf("\t% .3f\t% .1f", *o.Helicity, *o.Angle)
		}
	}
	return fmt.Sprintf("harmonics of %.6g, from the %s between t = %.10g and %.10g, under the window %s\n%s%s\n%v",
		h.Fundamental, h.Source, h.From, h.To, h.Window, h.Units.Line(), output.Columns(rows...), h.Saved)
}

package report

import (
	"fmt"
	"math"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/app/output"
)

type checkRow = output.AuditLine

// rounding is where the plots of residuals end.
const rounding = 1e-16

func (b *builder) addAuditTable() *section {
	s := b.section("audit", "Audit")
	s.Checks = b.summary.AuditLines()
	return s
}

func (b *builder) addAudit() {
	s, names := b.addAuditTable(), b.summary.CheckNames()
	if len(names) == 0 {
		if b.summary.Equilibrium != nil {
			s.note("The audit is switched off.")
		}
		return
	}
	table, err := output.ReadTable(b.path(output.ChecksFile), append([]string{"t"}, names...))
	b.warn(err)
	t := table.Column("t")
	if len(t) == 0 {
		return
	}
	for _, kind := range []struct {
		name, title string
		guaranteed  bool
	}{{"audit", "Laws that the method guarantees", true}, {"audit-not-guaranteed", "Laws that it does not guarantee", false}} {
		panel, guides := chart.Panel{Title: kind.title, XLabel: "t", YLabel: "residual", Floor: rounding}, []chart.Curve(nil)
		drawn := map[float64]bool{}
		for _, name := range names {
			c := b.summary.Checks[name]
			if c.Guaranteed != kind.guaranteed {
				continue
			}
			panel.Curves = append(panel.Curves, chart.Curve{Label: name, X: t, Y: mapped(table.Column(name), math.Abs), Dashed: len(panel.Curves) >= chart.MaxCurves})
			if !drawn[c.Tolerance] {
				drawn[c.Tolerance] = true
				guides = append(guides, chart.Curve{
					Label: fmt.Sprintf("tolerance %.3g", c.Tolerance), X: []float64{t[0], t[len(t)-1]}, Y: []float64{c.Tolerance, c.Tolerance}, Dashed: true, Guide: true,
				})
			}
		}
		panel.Curves = append(panel.Curves, guides...)
		if len(guides) > 0 {
			s.plot(kind.name, panel, fmt.Sprintf("Residuals below %g are drawn there.", rounding))
		}
	}
}

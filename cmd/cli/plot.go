package cli

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/analysis/fit"
	"github.com/keldysh-go/keldysh/internal/analysis/fourier"
	"github.com/keldysh-go/keldysh/internal/analysis/series"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// This file has the commands that take any column of any table.

func selectionFlags(from string) []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "table", Usage: "read the table `NAME` of the folder", DefaultText: "observables.csv"},
		&cli.StringFlag{Name: "x", Usage: "take the column or formula `X` as the abscissa", DefaultText: "the first column"},
		&cli.StringSliceFlag{Name: "where", Usage: "take the rows with the nearest value of a column, as `COLUMN=VALUE`: omega=1.7"},
		&cli.Float64Flag{Name: "from", Usage: "begin at the time, or other abscissa, `T`", DefaultText: from},
		&cli.Float64Flag{Name: "to", Usage: "end at `T`", DefaultText: "the last row"},
	}
}

func styleFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "log", Usage: "show the moduli of the values on a logarithmic scale"},
		&cli.Float64Flag{Name: "min", Usage: "begin the scale of the values at `V`", DefaultText: "the least"},
		&cli.Float64Flag{Name: "max", Usage: "end it at `V`", DefaultText: "the largest"},
		&cli.StringFlag{Name: "title", Usage: "write `TEXT` above the figure"},
		&cli.StringFlag{Name: "x-label", Usage: "write `TEXT` on the horizontal axis"},
		&cli.StringFlag{Name: "y-label", Usage: "write `TEXT` on the vertical axis"},
		&cli.StringFlag{Name: "name", Usage: "call the files figures/`NAME`.svg, .png and .csv", DefaultText: "after the quantity"},
		folderFlag(), jsonFlag(),
	}
}

func folderFlag() cli.Flag {
	return &cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to the folder `DIR`", DefaultText: "that of the run"}
}

func plotCommand() *cli.Command {
	return &cli.Command{
		Name: "plot", ArgsUsage: "DIR QUANTITY...", Usage: "draw columns, or formulas of them, of a run, a sweep or any table; as SVG, PNG and CSV",
		Description: "Example: keldysh plot hubbard-quench n_1 \"sum(x^2*n)/N\" --change\n" +
			"A map of the sites: keldysh plot DIR n --sites. Of another table: keldysh plot DIR photoemission --table spectrum_time.csv --log",
		Flags: slices.Concat(selectionFlags("the first row"), []cli.Flag{
			&cli.StringFlag{Name: "y", Usage: "draw a map over the abscissa and `Y`", DefaultText: "the second coordinate, if the table has one"},
			&cli.Float64Flag{Name: "y-min", Usage: "begin a map at `Y`"},
			&cli.Float64Flag{Name: "y-max", Usage: "end a map at `Y`"},
			&cli.BoolFlag{Name: "sites", Usage: "take the quantity at each site, as in n or Sz"},
			&cli.StringSliceFlag{Name: "at", Usage: "in place of a map, draw the `VALUES` 1,2,5 of its second coordinate or, with --sites, those times"},
			&cli.BoolFlag{Name: "change", Usage: "subtract the value in the first row"},
			&cli.StringSliceFlag{Name: "compare", Usage: "add the `FORMULA` as a dashed line"},
			&cli.StringSliceFlag{Name: "label", Usage: "call the quantities `TEXT`, one after the other"},
			&cli.BoolFlag{Name: "points", Usage: "draw points in place of lines"},
			&cli.BoolFlag{Name: "map", Usage: "stack the curves of a sweep's points to a map"},
			&cli.BoolFlag{Name: "lines", Usage: "draw a sweep as lines, where it would be a map"},
		}, styleFlags()),
		Action: plot,
	}
}

func fitCommand() *cli.Command {
	return &cli.Command{
		Name: "fit", ArgsUsage: "DIR FORM QUANTITY", Usage: "find the late mean, slope, rate or frequency of a column, with an error",
		Description: "Example: keldysh fit higgs-mode frequency pair_1 --from 15\nFORM is one of " + strings.Join(fit.Forms, ", ") + ".",
		Flags: slices.Concat(selectionFlags("half the run"), []cli.Flag{
			&cli.Float64Flag{Name: "limit", Usage: "the quantity is known to tend to `V`", DefaultText: "fitted"},
		}, styleFlags()),
		Action: fitColumn,
	}
}

func windowFlag() cli.Flag {
	return &cli.StringFlag{Name: "window", Value: fourier.Hann, Usage: "multiply by the window `NAME`: " + strings.Join(fourier.Windows, ", ")}
}

func fourierCommand() *cli.Command {
	return &cli.Command{
		Name: "fourier", ArgsUsage: "DIR QUANTITY", Usage: "write the Fourier transform of a column, and list its peaks",
		Description: "Example: keldysh fourier higgs-mode pair_1 --from 5",
		Flags: slices.Concat(selectionFlags("the first row"), []cli.Flag{
			windowFlag(), &cli.Float64Flag{Name: "omega-max", Usage: "end at the frequency `W`", DefaultText: "above the signal's"},
		}, styleFlags()),
		Action: transformColumn,
	}
}

func (n *numbers) any(flag string) *float64 { return n.between(flag, -1e300, 1e300) }

// ordered reads the two ends of a range.
func (n *numbers) ordered(low, high string) (from, to *float64) {
	from, to = n.any(low), n.any(high)
	if from != nil && to != nil && *from >= *to && n.err == nil {
		n.err = textfile.Errorf("--"+high, "%g is not above --%s %g", *to, low, *from)
	}
	return from, to
}

func (n *numbers) choice(flag string, choices []string) string {
	value := strings.ToLower(n.String(flag))
	if n.IsSet(flag) && !slices.Contains(choices, value) && n.err == nil {
		n.err = textfile.Errorf("--"+flag, "unknown name %q%s", textfile.Clip(value), textfile.Suggest(value, choices))
	}
	return value
}

func (n *numbers) selection() series.Selection {
	s := series.Selection{Table: n.String("table"), X: n.String("x"), Where: n.StringSlice("where")}
	s.From, s.To = n.ordered("from", "to")
	return s
}

func (n *numbers) style() figure.Style {
	s := figure.Style{Log: n.Bool("log"), Title: n.String("title"), XLabel: n.String("x-label"), YLabel: n.String("y-label")}
	s.Min, s.Max = n.ordered("min", "max")
	if s.Log {
		n.between("min", 1e-300, 1e300)
		n.between("max", 1e-300, 1e300)
	}
	n.err = cmp.Or(n.err, figure.CheckName(n.String("name")))
	return s
}

// arguments insists on a number of them, or on at least one if that is 0.
func arguments(c *cli.Context, count int) error {
	if c.NArg() == 0 || count > 0 && c.NArg() != count {
		return textfile.Errorf("", "%s takes %s, but got %d arguments; a formula with spaces needs quotes; see `%s --help`", c.Command.Name, c.Command.ArgsUsage, c.NArg(), c.Command.HelpName)
	}
	return nil
}

// figureFolder is -o, or else the folder that is read.
func figureFolder(c *cli.Context) string {
	dir := c.Args().First()
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		dir = filepath.Dir(dir)
	}
	return cmp.Or(c.String("output"), dir)
}

// conclusion gives the warnings of a result, and shows it.
func conclusion(c *cli.Context, warnings []string, text string, result any) error {
	for _, warning := range warnings {
		say(c.App.ErrWriter, "warning: %s", warning)
	}
	return show(c, text, result)
}

func plot(c *cli.Context) error {
	n := numbers{Context: c}
	o := figure.Options{
		Selection: n.selection(), Style: n.style(), Quantities: c.Args().Tail(), Y: c.String("y"), At: n.list("at"),
		Sites: c.Bool("sites"), Map: c.Bool("map"), Lines: c.Bool("lines"), Change: c.Bool("change"), Compare: c.StringSlice("compare"),
	}
	o.Points, o.Labels = c.Bool("points"), c.StringSlice("label")
	o.YMin, o.YMax = n.ordered("y-min", "y-max")
	if err := cmp.Or(arguments(c, 0), n.err); err != nil || vetting(c) {
		return err
	}
	f, err := figure.Draw(c.Args().First(), o)
	if err != nil {
		return err
	}
	f.Name = cmp.Or(c.String("name"), f.Name)
	saved, err := figure.Save(figureFolder(c), nil, f)
	if err != nil {
		return err
	}
	return conclusion(c, f.Warnings, saved.String(), struct {
		figure.Saved
		Warnings []string `json:"warnings"`
	}{saved, append([]string{}, f.Warnings...)})
}

// openTable opens the table that a command's first argument and its flags name. In the folder of a sweep that is its own.
func openTable(c *cli.Context) (*series.Table, error) {
	if dir := c.Args().First(); series.IsSweep(dir) && c.String("table") == "" {
		return nil, textfile.Errorf(dir, "holds a sweep; `keldysh analyse %s --command \"%s ...\"` takes each of its points, and --table sweep.csv its results", shellWord(dir), c.Command.Name)
	}
	return series.Open(c.Args().First(), c.String("table"))
}

func fitColumn(c *cli.Context) error {
	n := numbers{Context: c}
	o := fit.Options{Selection: n.selection(), Style: n.style(), Form: strings.ToLower(c.Args().Get(1)), Quantity: c.Args().Get(2), Name: c.String("name"), Limit: n.any("limit")}
	if err := cmp.Or(arguments(c, 3), n.err); err != nil {
		return err
	}
	if !slices.Contains(fit.Forms, o.Form) {
		return textfile.Errorf("fit", "unknown form %q%s", textfile.Clip(o.Form), textfile.Suggest(o.Form, fit.Forms))
	}
	if vetting(c) {
		return nil
	}
	t, err := openTable(c)
	if err != nil {
		return err
	}
	r, err := fit.Write(t, figureFolder(c), o)
	if err != nil {
		return err
	}
	return conclusion(c, r.Warnings, r.String(), r)
}

func transformColumn(c *cli.Context) error {
	n := numbers{Context: c}
	o := fourier.Options{
		Selection: n.selection(), Style: n.style(), Quantity: c.Args().Get(1), Name: c.String("name"), Window: n.choice("window", fourier.Windows), Highest: n.positive("omega-max"),
	}
	if err := cmp.Or(arguments(c, 2), n.err); err != nil || vetting(c) {
		return err
	}
	t, err := openTable(c)
	if err != nil {
		return err
	}
	r, err := fourier.Write(t, figureFolder(c), o)
	if err != nil {
		return err
	}
	return conclusion(c, r.Warnings, r.String(), r)
}

package cli

import (
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	page "github.com/keldysh-go/keldysh/internal/analysis/report"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name: "report", ArgsUsage: "DIR", Usage: "put a run or a sweep on one web page, and its plots into SVG and PNG files; also while it is going",
		Description: "Example: keldysh report hubbard-quench",
		Flags: []cli.Flag{
			&cli.DurationFlag{Name: "recompute", Value: 10 * time.Second, Usage: "if the method does not store G, spend at most this `TIME` on its spectrum, and again on its maps"},
			destinationFlag(output.ReportFile), threadsFlag(), jsonFlag(),
		},
		Action: writeReport,
	}
}

func destinationFlag(name string) cli.Flag {
	return &cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to `FILE`", DefaultText: "DIR/" + name}
}

// destination reads that flag. It insists on the extension, so that a slip overwrites no other kind of file.
func destination(c *cli.Context, dir, name string, alternatives ...string) (string, error) {
	if !c.IsSet("output") {
		return filepath.Join(dir, name), nil
	}
	path := c.String("output")
	if !slices.Contains(append(alternatives, filepath.Ext(name)), filepath.Ext(path)) {
		return "", textfile.Errorf("-o", "%q is not the name of a file that ends in %s", textfile.Clip(path), filepath.Ext(name))
	}
	return path, nil
}

func writeReport(c *cli.Context) error {
	dir, err := argument(c)
	if err != nil {
		return err
	}
	path, err := destination(c, dir, output.ReportFile, ".htm")
	if err != nil {
		return err
	}
	if c.Duration("recompute") < 0 {
		return textfile.Errorf("--recompute", "must not be negative")
	}
	options, _, err := jobOptions(c)
	if err != nil {
		return err
	}
	result, err := page.Write(c.Context, dir, path, page.Options{Options: options, Recompute: c.Duration("recompute")})
	if err != nil {
		return err
	}
	text := fmt.Sprintf("the report is %s (%s)\n", path, machine.Bytes(float64(result.Bytes)))
	if len(result.Plots) > 0 {
		text += fmt.Sprintf("its plots are in %s, as SVG and PNG, with their numbers\n", output.PlotFolder(path))
	}
	return show(c, text, result)
}

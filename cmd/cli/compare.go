package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
	"github.com/keldysh-go/keldysh/internal/analysis/compare"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

func compareCommand() *cli.Command {
	return &cli.Command{
		Name: "compare", ArgsUsage: "DIR DIR...", Usage: "tabulate and plot how runs differ from the first, also on different time grids",
		Description: "Example: keldysh compare exact second-born gw --columns n_1,energy",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "columns", Usage: "compare and plot only these `NAMES`, separated by commas", DefaultText: "compare all, plot four"},
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Value: "compare", Usage: "write the plots to `NAME`.svg and NAME.png"},
			&cli.BoolFlag{Name: "no-plots", Usage: "write no file"},
			jsonFlag(),
		},
		Action: compareRuns,
	}
}

func compareRuns(c *cli.Context) error {
	if c.NArg() < 2 {
		return textfile.Errorf("", "compare takes two folders or more, but got %d; see `%s --help`", c.NArg(), c.Command.HelpName)
	}
	result, err := compare.Runs(c.Args().Slice(), strings.Fields(strings.ReplaceAll(c.String("columns"), ",", " ")))
	if err != nil {
		return err
	}
	panels := result.Panels()
	if err := conclusion(c, result.Warnings, result.String(), result); err != nil || c.Bool("no-plots") || len(panels) == 0 {
		return err
	}
	stem := cmp.Or(strings.TrimSuffix(strings.TrimSuffix(c.String("output"), ".png"), ".svg"), "compare")
	err = output.DeriveFile(stem+".svg", func(folder *output.Folder, name string) error {
		if _, err := chart.Save(folder.WriteFile, strings.TrimSuffix(name, ".svg"), panels...); err != nil {
			return err
		}
		return folder.Commit()
	})
	if err != nil {
		return fmt.Errorf("the plots cannot be written: %w", err)
	}
	say(c.App.ErrWriter, "the plots are in %[1]s.svg and %[1]s.png", stem)
	return nil
}

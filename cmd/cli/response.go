package cli

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/response"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

func responseCommand() *cli.Command {
	return &cli.Command{
		Name: "response", ArgsUsage: "FILE", Usage: "find the absorption or the conductivity from a weak kick, in equilibrium or after a pump",
		Description: "Example: keldysh response examples/driven-molecule.toml --set method.name=exact --set time.t_max=200\n" +
			"After a pump: keldysh response FILE --probe-time 5:15:2",
		Flags: append(frequencyFlags(),
			&cli.StringFlag{Name: "direction", Usage: "kick with a field along `AXIS`: x, y or z, or all for the tensor", DefaultText: "the file's kick, or else x"},
			&cli.StringFlag{Name: "sites", Usage: "kick the potential of the `SITES` 1,2,... instead", DefaultText: "1 on a ring or a matrix h"},
			&cli.Float64Flag{Name: "kick", Usage: "give the kick the strength `LAMBDA`", DefaultText: "phases of 0.001"},
			&cli.BoolFlag{Name: "keep-drives", Usage: "keep the drives of the run file, and kick at t = 0, before them"},
			&cli.StringSliceFlag{Name: "probe-time", Usage: "keep the drives, and kick at each of the `TIMES` 9,12 or 5:20:2.5 (first:last:step)"},
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to the folder `DIR`", DefaultText: "named after FILE, with -response"},
			setFlag(), threadsFlag(), jsonFlag(), quietFlag(),
		),
		Action: respond,
	}
}

func quietFlag() cli.Flag {
	return &cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, Usage: "show no progress"}
}

// openJob reads the run file that a command names.
func openJob(c *cli.Context) (j *job.Job, bar *progress, err error) {
	path, err := argument(c)
	if err != nil {
		return nil, nil, err
	}
	options, bar, err := jobOptions(c)
	if err != nil {
		return nil, nil, err
	}
	j, err = loadJob(c, path, options)
	return j, bar, err
}

func respond(c *cli.Context) error {
	n := numbers{Context: c}
	o := response.Options{Settings: n.frequencies(), Direction: c.String("direction"), KeepDrives: c.Bool("keep-drives"), ProbeTimes: n.list("probe-time")}
	o.Kick = *cmp.Or(n.between("kick", 1/maxNumber, 1e3), new(0.0))
	for field := range strings.SplitSeq(c.String("sites"), ",") {
		if site, err := strconv.Atoi(strings.Trim(field, "[] ")); err == nil {
			o.Sites = append(o.Sites, site-1)
		} else if c.IsSet("sites") {
			return textfile.Errorf("--sites", "%q is not a list of sites, such as 1,2", textfile.Clip(c.String("sites")))
		}
	}
	j, bar, err := openJob(c)
	err = cmp.Or(n.err, err)
	if err != nil {
		return err
	}
	dir := cmp.Or(c.String("output"), defaultFolder(c.Args().First())+"-response")
	if err := response.Admit(dir); err != nil {
		return err
	}
	r, err := j.Respond(c.Context, o)
	bar.clear()
	if err != nil {
		return explainInterrupt(err)
	}
	report, err := r.Write(dir)
	if err != nil {
		return err
	}
	return show(c, report.String(), report)
}

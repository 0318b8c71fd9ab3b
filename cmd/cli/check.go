package cli

import (
	"cmp"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/validation/deep"
)

func checkCommand() *cli.Command {
	return &cli.Command{
		Name: "check", ArgsUsage: "DIR", Usage: "print the audit of a run",
		Description: "Example: keldysh check hubbard-quench --deep",
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "deep", Usage: "add the kicked branch, the gauge twin and the order in dt; costs about 20 runs"},
			&cli.Float64Flag{Name: "t-max", Usage: "end the deep checks at the time `T`", DefaultText: "as far as the run got"},
			threadsFlag(), jsonFlag(),
		},
		Action: check,
	}
}

func check(c *cli.Context) error {
	dir, err := argument(c)
	if err != nil {
		return err
	}
	if c.IsSet("t-max") && (!(c.Float64("t-max") > 0) || !c.Bool("deep")) {
		return textfile.Errorf("--t-max", "needs --deep, and a time above 0")
	}
	summary, err := reaudit(dir)
	if err != nil {
		return err
	}
	result := struct {
		*output.Summary
		Deep *deep.Report `json:"deep,omitempty"`
	}{Summary: summary}
	text := summary.String()
	if c.Bool("deep") && summary.Error == "" {
		result.Deep, err = deepCheck(c, dir, cmp.Or(c.Float64("t-max"), float64(summary.Steps)*summary.Dt))
		if err == nil {
			text += "\n" + deepText(result.Deep)
		}
	}
	for _, warning := range summary.Warnings {
		say(c.App.ErrWriter, "warning: %s", warning)
	}
	err = cmp.Or(show(c, text, result), err)
	switch {
	case err != nil:
		return err
	case summary.Error != "":
		return fmt.Errorf("the run did not finish: %s", summary.Error)
	case result.Deep != nil && !result.Deep.Passed():
		say(c.App.ErrWriter, "keldysh: a deep check failed; if dt = %g cures it, it was the step", summary.Dt/2)
		return cmp.Or[error](verdict(c, summary), exitStatus(exitViolation))
	}
	return verdict(c, summary)
}

// reaudit judges a run whose summary names no scale, as those of the first release do not, by its input.
func reaudit(dir string) (*output.Summary, error) {
	stored, err := output.ReadSummary(dir)
	if err != nil {
		return nil, err
	}
	if stored.EnergyScale == 0 && len(stored.Checks) > 0 {
		j, _, err := job.Reopen(dir, nil, job.Options{})
		if err == nil { // without a readable input, the summary's tolerances stand
			return output.ReauditWith(dir, j.NewAudit())
		}
	}
	return output.Reaudit(dir)
}

func deepCheck(c *cli.Context, dir string, end float64) (*deep.Report, error) {
	options, _, err := jobOptions(c)
	if err != nil {
		return nil, err
	}
	j, _, err := job.Reopen(dir, nil, options)
	if err != nil {
		return nil, err
	}
	return j.Deep(c.Context, end)
}

// deepRow is a line of the report, with more to say about the residual.
func deepRow(r *deep.Result, name, more string) string {
	if r == nil {
		return name + "\t\tnot applicable"
	}
	return fmt.Sprintf("%s\t%.1e%s\t%s", name, r.Max, more, output.Verdict(r.Guaranteed, r.Passed))
}

func deepText(r *deep.Report) string {
	order := "no order observed: the step error is at the level of rounding"
	if r.Order != nil {
		order = fmt.Sprintf("observed order in dt: %.1f", *r.Order)
	}
	return output.Columns(
		fmt.Sprintf("deep checks to t = %.10g\tlargest residual\tresult", r.TMax),
		deepRow(r.KickedBranch, "kicked branch", fmt.Sprintf(", and %.1e at dt/2", r.KickedBranchHalfDt)),
		deepRow(r.GaugeTwin, "gauge twin", ""), deepRow(&r.StepError, "step error of the densities", ""),
	) + order + "\n"
}

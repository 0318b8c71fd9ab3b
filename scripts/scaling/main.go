// Command scaling draws docs/img/scaling.svg from the table of long times in docs/performance.md.
// Run it from the root of the repository.
package main

import (
	"fmt"
	"log"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/analysis/chart"
)

func main() {
	if err := draw("docs/performance.md", "docs/img/scaling.svg"); err != nil {
		log.Fatal(err)
	}
}

func draw(source, target string) error {
	page, err := os.ReadFile(source)
	if err != nil {
		return err
	}
	_, table, found := strings.Cut(string(page), "\n| steps |")
	if !found {
		return fmt.Errorf("%s has no table whose first column is steps", source)
	}
	table, _, _ = strings.Cut(table, "\n\n")
	rows := strings.Split(table, "\n")
	time := chart.Panel{Title: "Time on one core", XLabel: "log₂ steps", YLabel: "seconds", Floor: 0.1}
	memory := chart.Panel{Title: "Peak memory", XLabel: "log₂ steps", YLabel: "MB", Floor: 10}
	for column, label := range strings.Split(strings.Trim(rows[0], " |"), " | ") {
		var x, seconds, megabytes []float64
		for _, row := range rows[2:] {
			cells := strings.Split(strings.ReplaceAll(row, ",", ""), "|")
			if len(cells) <= 2+column || strings.TrimSpace(cells[2+column]) == "" {
				continue
			}
			steps, err := strconv.ParseFloat(strings.TrimSpace(cells[1]), 64)
			var s, mb float64
			if err == nil {
				_, err = fmt.Sscanf(cells[2+column], " %g s %g MB", &s, &mb)
			}
			if err != nil {
				return fmt.Errorf("%s: %s: %w", source, row, err)
			}
			x, seconds, megabytes = append(x, math.Log2(steps)), append(seconds, s), append(megabytes, mb)
		}
		time.Curves = append(time.Curves, chart.Curve{Label: label, X: x, Y: seconds})
		memory.Curves = append(memory.Curves, chart.Curve{Label: label, X: x, Y: megabytes})
	}
	svg, err := chart.SVG(time, memory)
	if err != nil {
		return err
	}
	return os.WriteFile(target, svg, 0o666)
}

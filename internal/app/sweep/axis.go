package sweep

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// maxPoints bounds a sweep, so that a slip in a range does not fill the disk with folders.
const maxPoints = 10_000

// Axis is a key of the run file, and the values that it takes, as --set would be given them.
type Axis struct {
	Key    string
	Values []string
}

// ParseAxes reads the arguments of --vary.
func ParseAxes(texts []string) (axes []Axis, err error) {
	if len(texts) == 0 {
		return nil, textfile.Errorf("--vary", "is required, as in --vary model.U=1,2,4, unless the run file has a [sweep]")
	}
	points := 1
	for _, text := range texts {
		place := "--vary " + textfile.Clip(text)
		axis, err := parseAxis(place, text)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(axes, func(a Axis) bool { return sameKey(a.Key, axis.Key) }) {
			return nil, textfile.Errorf(place, "this key is varied twice; give all its values in one list")
		}
		points *= len(axis.Values)
		if points > maxPoints {
			return nil, tooMany(place)
		}
		axes = append(axes, axis)
	}
	return axes, nil
}

func tooMany(place string) error {
	return textfile.Errorf(place, "this makes more than %d points, the limit of a sweep", maxPoints)
}

// oneLine reports whether a text is fit for a line of a table or a script.
func oneLine(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func parseAxis(place, text string) (Axis, error) {
	if !oneLine(text) {
		return Axis{}, textfile.Errorf("--vary", "%q is not one line of UTF-8 text", textfile.Clip(text))
	}
	key, list, ok := strings.Cut(text, "=")
	if !ok {
		return Axis{}, textfile.Errorf(place, "write table.key=values, such as model.U=1,2,4 or model.U=0:4:0.5")
	}
	items, closed := split(list)
	if !closed {
		return Axis{}, textfile.Errorf(place, "the brackets or quotes do not pair up")
	}
	axis := Axis{Key: strings.TrimSpace(key)}
	for i, item := range items {
		item = strings.TrimSpace(item)
		if item == "" {
			return Axis{}, textfile.Errorf(place, "value %d is empty", i+1)
		}
		values, err := expand(place, item)
		if err != nil {
			return Axis{}, err
		}
		axis.Values = append(axis.Values, values...)
		if len(axis.Values) > maxPoints {
			return Axis{}, tooMany(place)
		}
	}
	return axis, nil
}

// ParseNumbers reads a list of numbers and ranges, such as 1,2,5:9:2.
func ParseNumbers(place, list string) (numbers []float64, _ error) {
	for item := range strings.SplitSeq(strings.Trim(list, "[] "), ",") {
		texts, err := expand(place, strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		for _, text := range texts {
			x, ok := finite(text)
			if !ok {
				return nil, textfile.Errorf(place, "%q is not a list of numbers, such as 5,8, or a range, such as 5:20:2.5", textfile.Clip(list))
			}
			numbers = append(numbers, x)
		}
	}
	return numbers, nil
}

// split cuts a list at the commas outside brackets, parentheses and quotes. A quote counts only
// where a TOML string can start, so that a file may be called Bob's.csv.
func split(list string) (items []string, closed bool) {
	var quote byte
	depth, start := 0, 0
	for i := 0; i < len(list) && depth >= 0; i++ {
		c := list[i]
		switch {
		case quote == '"' && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case (c == '"' || c == '\'') && (depth > 0 || strings.TrimSpace(list[start:i]) == ""):
			quote = c
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth--
		case c == ',' && depth == 0:
			items, start = append(items, list[start:i]), i+1
		}
	}
	return append(items, list[start:]), depth == 0 && quote == 0
}

// expand writes out first:last or first:last:step, and leaves any other item as it is. The sums
// are exact, so that 0:1:0.1 holds 0.3 and ends at 1.
func expand(place, item string) (values []string, err error) {
	var numbers []*big.Rat
	for part := range strings.SplitSeq(item, ":") {
		x, ok := finite(strings.TrimSpace(part))
		if !ok {
			return []string{item}, nil
		}
		exact, _ := new(big.Rat).SetString(formatNumber(x)) // a finite number always parses
		numbers = append(numbers, exact)
	}
	switch len(numbers) {
	case 1:
		return []string{item}, nil
	case 2:
		numbers = append(numbers, big.NewRat(1, 1))
	}
	x, last, step := numbers[0], numbers[1], numbers[2]
	if len(numbers) > 3 || step.Sign() == 0 || x.Cmp(last) == step.Sign() {
		return nil, textfile.Errorf(place, "a range is first:last:step, with a step that leads from the first to the last")
	}
	for ; x.Cmp(last) != step.Sign(); x.Add(x, step) {
		if len(values) == maxPoints {
			return nil, tooMany(place)
		}
		nearest, _ := x.Float64()
		values = append(values, formatNumber(nearest))
	}
	if len(values) == 1 && x.Sub(x, step).Cmp(last) != 0 { // such as 0:0.5:4, the order of other programs
		return nil, textfile.Errorf(place, "the step of %s is longer than the range; the order is first:last:step", textfile.Clip(item))
	}
	return values, nil
}

func finite(text string) (float64, bool) {
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

func formatNumber(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

// keySpelling removes what a run file ignores in a key, and the number of a first drive or lead.
var keySpelling = strings.NewReplacer("-", "_", " ", "_", "[1].", ".", ".1.", ".", "[", ".", "]", "")

func sameKey(a, b string) bool {
	return strings.EqualFold(keySpelling.Replace(strings.TrimSpace(a)), keySpelling.Replace(strings.TrimSpace(b)))
}

// product lists every choice of one value per axis. The last axis changes fastest.
func product(axes []Axis) [][]string {
	choices := [][]string{nil}
	for _, axis := range axes {
		var longer [][]string
		for _, choice := range choices {
			for _, value := range axis.Values {
				longer = append(longer, append(slices.Clip(choice), value))
			}
		}
		choices = longer
	}
	return choices
}

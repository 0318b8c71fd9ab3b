package series

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/formats/waveform"
)

// conditions finds, for each in turn, the nearest value that the rows so far have in its column. A condition may also equate two columns.
func (t *Table) conditions(where []string) (meets func(fields []string) bool, _ error) {
	var columns []int
	var values []string
	var twins [][2]int
	meets = func(fields []string) bool {
		for k, column := range columns {
			if fields[column] != values[k] {
				return false
			}
		}
		for _, pair := range twins {
			if fields[pair[0]] != fields[pair[1]] {
				return false
			}
		}
		return true
	}
	t.Picked = nil
	for _, condition := range where {
		name, wanted, _ := strings.Cut(condition, "=")
		name, wanted = strings.TrimSpace(name), strings.TrimSpace(wanted)
		column := slices.Index(t.Header, name)
		if column < 0 || wanted == "" {
			return nil, textfile.Errorf("--where "+textfile.Clip(condition), "write COLUMN=VALUE, with a column of %s%s", t.Path, textfile.Suggest(name, t.Header))
		}
		if other := slices.Index(t.Header, wanted); other >= 0 {
			twins, t.Picked = append(twins, [2]int{column, other}), append(t.Picked, name+" = "+wanted)
			continue
		}
		present := map[string]bool{}
		err := t.scan(func(fields []string) bool {
			if meets(fields) && !present[fields[column]] {
				present[strings.Clone(fields[column])] = true
			}
			return true
		})
		if err != nil {
			return nil, err
		}
		value, err := t.nearest(present, wanted)
		if err != nil {
			return nil, textfile.Errorf("--where "+textfile.Clip(condition), "%v", err)
		}
		columns, values = append(columns, column), append(values, value)
		if x, isNumber := number(value); isNumber {
			value = fmt.Sprintf("%.10g", x)
		}
		t.Picked = append(t.Picked, name+" = "+value)
	}
	return meets, nil
}

func (t *Table) nearest(present map[string]bool, wanted string) (string, error) {
	if present[wanted] {
		return wanted, nil
	}
	var texts []string
	var values []float64
	byValue := map[float64]string{}
	for text := range present {
		texts = append(texts, text)
		if value, _ := number(text); !math.IsNaN(value) {
			values, byValue[value] = append(values, value), text
		}
	}
	target, err := t.Value(wanted)
	if err != nil || values == nil {
		slices.Sort(texts)
		return "", fmt.Errorf("no row has that value%s", textfile.Suggest(wanted, texts[:min(len(texts), 20)]))
	}
	slices.Sort(values)
	at, err := Nearest(values, target)
	return byValue[values[at]], err
}

// Value works out a formula of the run's parameters.
func (t *Table) Value(formula string) (float64, error) {
	q, err := (&waveform.Scope{Parameter: t.scope.Parameter}).Compile(formula, false)
	if err != nil {
		return 0, err
	}
	return q.At(waveform.Cell{}), nil
}

// Nearest returns the place of the nearest of some ascending values. It refuses a target beyond them.
func Nearest(values []float64, target float64) (int, error) {
	last := len(values) - 1
	slack := 1e-9*max(math.Abs(values[0]), math.Abs(values[last])) + (values[last]-values[0])/float64(2*max(8, last))
	if !(target >= values[0]-slack && target <= values[last]+slack) {
		return 0, fmt.Errorf("%g is not among the values, which go from %.10g to %.10g", target, values[0], values[last])
	}
	at, _ := slices.BinarySearch(values, target)
	if at > last || at > 0 && target-values[at-1] < values[at]-target {
		at--
	}
	return at, nil
}

package textfile

import (
	"math"
	"strconv"
	"strings"
)

// Cell puts an apostrophe before a field of a CSV file that a spreadsheet would evaluate, such as -2*sin(t).
func Cell(field string) string {
	x, err := strconv.ParseFloat(field, 64)
	if err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) || strings.IndexAny(field, "=+-@") != 0 {
		return field
	}
	return "'" + field
}

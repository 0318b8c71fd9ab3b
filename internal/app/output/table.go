package output

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Table is some columns of a file that a run wrote.
type Table struct {
	Names   []string
	Columns [][]float64
}

// ReadHeader returns the names of the columns, or none if that row is not yet whole.
func ReadHeader(path string) (names []string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	line, err := bufio.NewReader(file).ReadString('\n')
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return strings.Split(strings.TrimSpace(line), ","), err
}

// ReadTable returns the named columns of the whole rows. With an error, it has the rows before it.
func ReadTable(path string, names []string) (Table, error) {
	t := Table{Names: names, Columns: make([][]float64, len(names))}
	_, err := ReadCSV(path, names, func(values []float64) {
		for i, v := range values {
			t.Columns[i] = append(t.Columns[i], v)
		}
	})
	return t, err
}

// IsPristine reports whether a table has the form that a run gives it: plain line ends, and each
// value after the time in its shortest spelling, which for some has more than the 15 digits of a spreadsheet.
func IsPristine(path string) bool {
	data, err := os.ReadFile(path)
	_, rows, _ := strings.Cut(string(data), "\n")
	longest := 0
	for row := range strings.Lines(rows) {
		for _, field := range strings.Split(strings.TrimSuffix(row, "\n"), ",")[1:] {
			v, err := strconv.ParseFloat(field, 64)
			if err != nil || strconv.FormatFloat(v, 'g', -1, 64) != field {
				return false
			}
			mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, 64), "e")
			longest = max(longest, len(mantissa)-len("."))
		}
	}
	return err == nil && longest > 15
}

// Column returns nil if there is none of that name.
func (t Table) Column(name string) []float64 {
	if i := slices.Index(t.Names, name); i >= 0 {
		return t.Columns[i]
	}
	return nil
}

// plainFile matches the further files of a run, which its summary lists.
var plainFile = regexp.MustCompile(`^[\w-]+\.(csv|png|svg)$`)

// Listed returns those of the run's further files that have an extension, or all for "". A name that
// would lead out of the folder is none of them.
func (s *Summary) Listed(extension string) []string {
	return slices.DeleteFunc(slices.Clone(s.Files), func(name string) bool {
		return !plainFile.MatchString(name) || !strings.HasSuffix(name, extension)
	})
}

// Family is the name of a column without its numbers: "current" for current_1_2.
func Family(name string) string { return numbering.ReplaceAllString(name, "") }

var numbering = regexp.MustCompile(`(_\d+)+(_[xyz])?$|_[xyz]$`)

// PublishSummary replaces summary.json. It takes results that are not finite out of the summary.
func (f *Folder) PublishSummary(s *Summary) error {
	s.dropNonFinite()
	data, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return err
	}
	return f.Replace(SummaryFile, append(data, '\n'))
}

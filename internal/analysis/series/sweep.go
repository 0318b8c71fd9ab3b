package series

import (
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Sweep is the table of a sweep, with a row for each point.
type Sweep struct {
	*Table
	Keys    []string
	Results []string // the names of those columns
	Points  []Point
}

// Point is a row of a sweep.
type Point struct {
	Values []string // of each key
	Status output.Status
	Dir    string // empty if it has no folder
}

// Ended reports whether the point has results.
func (p Point) Ended() bool { return p.Status == output.Done || p.Status == output.Violated }

// sweepTable returns the name of the table that makes a folder that of a sweep, or "".
func sweepTable(dir string) string {
	for _, name := range []string{output.SweepFile, output.SteadySweepStem + ".csv"} {
		if _, err := os.Stat(filepath.Join(dir, name)); err == nil && !output.HoldsRun(dir) {
			return name
		}
	}
	return ""
}

// IsSweep reports whether a folder is that of a sweep.
func IsSweep(dir string) bool { return sweepTable(dir) != "" }

// OpenSweep reads the table in the folder of a sweep.
func OpenSweep(dir string) (*Sweep, error) {
	t, err := Open(dir, sweepTable(dir))
	if err != nil {
		return nil, err
	}
	status, end, folder := slices.Index(t.Header, "status"), slices.Index(t.Header, "worst_residual"), slices.Index(t.Header, "folder")
	if status < 1 || end < status || folder < 0 {
		return nil, textfile.Errorf(t.Path, "is not as a sweep writes it; `keldysh sweep --collect` writes it anew")
	}
	s := &Sweep{Table: t, Keys: t.Header[:status], Results: t.Header[status+1 : end]}
	err = t.scan(func(fields []string) bool {
		p := Point{Status: output.Status(fields[status])}
		for _, value := range fields[:status] {
			p.Values = append(p.Values, strings.TrimPrefix(value, "'"))
		}
		if fs.ValidPath(fields[folder]) {
			p.Dir = filepath.Join(dir, fields[folder])
		}
		s.Points = append(s.Points, p)
		return true
	})
	if first := slices.IndexFunc(s.Points, func(p Point) bool { return p.Ended() && p.Dir != "" }); first >= 0 {
		t.Units = unitsIn(s.Points[first].Dir)
	}
	return s, err
}

// Name is a key without its table, where that says nothing.
func (s *Sweep) Name(key int) string {
	return strings.TrimPrefix(strings.TrimPrefix(s.Keys[key], "parameters."), "model.")
}

// Label names a point by its values, from a key on.
func (s *Sweep) Label(p Point, from int) string {
	var parts []string
	for key := from; key < len(s.Keys); key++ {
		parts = append(parts, s.Name(key)+" = "+p.Values[key])
	}
	return strings.Join(parts, ", ")
}

// Axis returns the value of a key at each point. If those are not all finite numbers, they are places in a list of names, from 1.
func (s *Sweep) Axis(key int) (values []float64, names []string) {
	numeric := true
	for _, p := range s.Points {
		value, _ := number(p.Values[key])
		values, numeric = append(values, value), numeric && math.Abs(value) <= math.MaxFloat64
	}
	for i := 0; i < len(values) && !numeric; i++ {
		if !slices.Contains(names, s.Points[i].Values[key]) {
			names = append(names, s.Points[i].Values[key])
		}
		values[i] = float64(1 + slices.Index(names, s.Points[i].Values[key]))
	}
	return values, names
}

package wannier

import (
	"path/filepath"
	"regexp"
	"strings"
)

// Kind is one of the files of a calculation, by the end of its name.
type Kind string

// The kinds beside the _hr.dat.
const (
	TightBinding   Kind = "_tb.dat"
	PositionMatrix Kind = "_r.dat"
	Centres        Kind = "_centres.xyz"
)

var hrInName = regexp.MustCompile(`^(.*[_.-])?(?i:hr|tb)([_.-].*)?$`)

// ShiftsName returns the name of the _wsvec.dat file that goes with an _hr.dat or a _tb.dat file, or "".
func ShiftsName(path string) string {
	dir, name := filepath.Split(path)
	if !hrInName.MatchString(name) {
		return ""
	}
	return dir + hrInName.ReplaceAllString(name, "${1}wsvec${2}")
}

// InputName is ShiftsName for the .win file.
func InputName(path string) string { return Kind(".win").Beside(path) }

// Beside is ShiftsName for a file of this kind.
func (k Kind) Beside(path string) string {
	dir, name := filepath.Split(path)
	parts := hrInName.FindStringSubmatch(name)
	if parts == nil || parts[1] == "" {
		return ""
	}
	return dir + parts[1][:len(parts[1])-1] + string(k)
}

// Hamiltonian returns the name of the _hr.dat file that goes with a file of this kind, or "" if the name is not of one.
func (k Kind) Hamiltonian(path string) string {
	seed, found := strings.CutSuffix(path, string(k))
	if !found {
		return ""
	}
	return seed + "_hr.dat"
}

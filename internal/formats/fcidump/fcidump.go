// Package fcidump reads the integrals of a molecule in real, restricted orbitals, and its dipole
// matrices. Errors are of type *textfile.Error.
//
// After the header, each line of an FCIDUMP is a value and four indices:
//
//	(pq|rs)  p q r s     for all eight orders of the indices
//	h_pq     p q 0 0     and h_qp
//	ε_p      p 0 0 0     an orbital energy, which is no part of H
//	core     0 0 0 0
package fcidump

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/model"
)

// MaxOrbitals keeps the N⁴ integrals within 330 MB.
const MaxOrbitals = 80

// How far two prints of the same integral may differ: without a word, and at all.
const (
	rounding = 1e-5
	coarse   = 1e-4
)

// maxImaginary is the imaginary part that rounding may leave in a real integral.
const maxImaginary = 1e-9

// File is the content of an FCIDUMP.
type File struct {
	Orbitals  int
	Electrons int  // NELEC, or 0
	TwiceSpin int  // MS2
	HasCore   bool // whether a line gives the core energy

	Doubts []string // what a user should know about how the file was read

	// Each integral is kept once, at pair(pair(p, q), pair(r, s)) with the indices of the file.
	values []float64
	lines  []int32 // where each was read; 0 if it was left out

	orders  *orders // nil unless a flag puts the eightfold symmetry in doubt
	roughly bool    // whether a repeat has differed by more than rounding
}

// pair numbers the unordered pairs.
func pair(a, b int) int { return max(a, b)*(max(a, b)+1)/2 + min(a, b) }

func index(p, q, r, s int) int { return pair(pair(p, q), pair(r, s)) }

// Read parses an FCIDUMP.
func Read(name, text string) (*File, error) {
	return read(name, text, func(_ *File, objection error) error { return objection })
}

// ReadDespiteFlags is Read for a run that has begun: what the header's flags speak against is only a doubt.
func ReadDespiteFlags(name, text string) (*File, error) {
	return read(name, text, func(f *File, objection error) error {
		if objection != nil {
			f.Doubts = append(f.Doubts, fmt.Sprintf("%v. This run began without regard to that, so its results are not those of the file's Hamiltonian", objection))
		}
		return nil
	})
}

// read passes the verdicts on the flags, which may be nil, through heed.
func read(name, text string, heed func(f *File, objection error) error) (*File, error) {
	h, text, line, err := readHeader(name, text)
	if err != nil {
		return nil, err
	}
	f, err := newFile(h)
	if err != nil {
		return nil, err
	}
	if err := heed(f, h.checkKind()); err != nil {
		return nil, err
	}
	last := textfile.Row{File: name, Line: line}
	for last = range textfile.Rows(name, text, line) {
		if err := f.add(last); err != nil {
			return nil, err
		}
	}
	f.HasCore = f.lines[0] != 0
	if !f.HasCore && f.unfinished() {
		return nil, last.Errorf("the file seems cut short: it ends before the last one-electron integral and the core energy; if it is complete, add the line 0.0 0 0 0 0")
	}
	if f.orders != nil {
		return f, heed(f, f.checkOrders())
	}
	return f, nil
}

func newFile(h header) (*File, error) {
	n, errOrbitals := h.integer("NORB")
	electrons, errElectrons := h.integer("NELEC")
	spin, errSpin := h.integer("MS2")
	err := cmp.Or(errOrbitals, errElectrons, errSpin)
	switch {
	case err != nil:
		return nil, err
	case h.keys["NORB"] == nil:
		return nil, h.start.Errorf("the header has no NORB, the number of orbitals")
	case n < 1:
		return nil, h.keys["NORB"].Errorf("NORB is %d, but there must be at least one orbital", n)
	case n > MaxOrbitals:
		return nil, h.keys["NORB"].Errorf("NORB is %d, and the limit is %d; write the integrals of an active space", n, MaxOrbitals)
	case electrons < 0 || electrons > 2*n:
		return nil, h.keys["NELEC"].Errorf("NELEC is %d, but %d orbitals hold 0 to %d electrons", electrons, n, 2*n)
	}
	size := index(n, n, n, n) + 1
	return &File{
		Orbitals: n, Electrons: electrons, TwiceSpin: spin, Doubts: h.unknownFlags(),
		values: make([]float64, size), lines: make([]int32, size), orders: h.newOrders(n),
	}, nil
}

var complexMarks = strings.NewReplacer("(", " ", ",", " ", ")", " ")

// parse returns the value of a line and its indices. The value may come with an imaginary part of 0.
func parse(row textfile.Row) (value float64, i [4]int, err error) {
	parts := row
	if strings.HasPrefix(row.Fields[0], "(") {
		parts.Fields = strings.Fields(complexMarks.Replace(strings.Join(row.Fields, " ")))
	}
	if len(parts.Fields) != 5 && len(parts.Fields) != 6 {
		return 0, i, row.Errorf("%v is not a value and four indices", row)
	}
	if len(parts.Fields) == 6 {
		imaginary, err := parts.Number(1)
		if err != nil {
			return 0, i, err
		}
		if math.Abs(imaginary) > maxImaginary {
			return 0, i, row.Errorf("%v has a real and an imaginary part: %s", row, notReal)
		}
	}
	value, err = parts.Number(0)
	return value, i, cmp.Or(err, parts.Integers(i[:], len(parts.Fields)-4))
}

func (f *File) add(row textfile.Row) error {
	value, i, err := parse(row)
	n, lowest, highest := f.Orbitals, slices.Min(i[:]), slices.Max(i[:])
	switch {
	case err != nil:
		return err
	case highest > n && highest <= 2*n:
		return row.Errorf("index %d exceeds NORB = %d; unless NORB is wrong, %s", highest, n, unrestricted)
	case lowest < 0 || highest > n:
		return row.Errorf("the indices of %v are not between 0 and NORB = %d", row, n)
	case i[0] > 0 && i == [4]int{i[0]}:
		return nil
	case lowest == 0 && highest > 0 && (i[0] == 0 || i != [4]int{i[0], i[1]}):
		return row.Errorf("the indices of %v are none of p q r s, p q 0 0, p 0 0 0 and 0 0 0 0; orbitals are numbered from 1", row)
	}
	if f.orders != nil {
		f.orders.list(i)
	}
	at := index(i[0], i[1], i[2], i[3])
	if f.lines[at] != 0 {
		return f.checkRepeat(row, value, at)
	}
	f.values[at], f.lines[at] = value, int32(row.Line)
	return nil
}

// checkRepeat compares a value with the first of the same integral, which stays.
func (f *File) checkRepeat(row textfile.Row, value float64, at int) error {
	difference := math.Abs(value-f.values[at]) - 1e-7*math.Abs(value) // single precision
	switch {
	case difference > coarse:
		return row.Errorf("%v conflicts with line %d, which gives %.10g for the same integral; %s", row, f.lines[at], f.values[at], f.causeOfConflict(at))
	case difference > rounding && !f.roughly:
		f.roughly = true
		f.Doubts = append(f.Doubts, row.Errorf("%v differs from line %d, whose %.10g is taken for the same integral; results are no more accurate than that, so write more digits",
			row, f.lines[at], f.values[at]).Error())
	}
	return nil
}

func (f *File) causeOfConflict(at int) string {
	if f.lines[0] > f.lines[at] {
		return fmt.Sprintf("if line %d parts the spins, %s", f.lines[0], unrestricted)
	}
	if f.orders != nil {
		return f.orders.String()
	}
	return "the orbitals must be real, and the indices in the chemists' order (pq|rs)"
}

// unfinished reports whether h is missing, or its diagonal begun but not ended.
func (f *File) unfinished() bool {
	n, begun, diagonal := f.Orbitals, false, false
	for p := 1; p <= n; p++ {
		for q := 1; q <= p; q++ {
			listed := f.lines[index(p, q, 0, 0)] != 0
			begun, diagonal = begun || listed, diagonal || listed && p == q
		}
	}
	return !begun || diagonal && f.lines[index(n, n, 0, 0)] == 0
}

// OneBody returns h.
func (f *File) OneBody() [][]complex128 {
	h := make([][]complex128, f.Orbitals)
	for p := range h {
		for q := range h {
			h[p] = append(h[p], complex(f.values[index(p+1, q+1, 0, 0)], 0))
		}
	}
	return h
}

// Molecule returns the core energy and the interaction.
func (f *File) Molecule() *model.Molecule {
	n := f.Orbitals
	m := &model.Molecule{Core: f.values[0], Integrals: make([]float64, 0, n*n*n*n)}
	for rs := range n * n {
		for pq := range n * n {
			m.Integrals = append(m.Integrals, f.values[index(pq%n+1, pq/n+1, rs%n+1, rs/n+1)])
		}
	}
	return m
}

// Digest is the same for all files that have the same Hamiltonian.
func (f *File) Digest() [sha256.Size]byte {
	data := make([]byte, 0, 8*len(f.values))
	for _, v := range f.values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return sha256.Sum256(data)
}

package fcidump

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

const (
	unrestricted = "the file is unrestricted, with other orbitals for each spin; write the integrals in restricted (RHF or ROHF) orbitals"
	spinOrbitals = "the orbitals mix or include the spin; write the integrals in restricted (RHF or ROHF) spatial orbitals"
	notReal      = "the orbitals are complex; write the integrals in real orbitals"
	asymmetric   = "the integrals lack the eightfold symmetry of a Hermitian Hamiltonian in real orbitals"
)

// symmetry is a set of the reorderings that a file's writer takes for granted.
type symmetry int

const (
	exchange  symmetry = 1 << iota // (pq|rs) = (rs|pq)
	adjoint                        // (pq|rs) = (qp|sr)
	hermitian                      // h_pq = h_qp
	realPairs                      // (pq|rs) = (qp|rs)

	complexOrbitals = exchange | adjoint | hermitian
	eightfold       = complexOrbitals | realPairs
	// unreadable is for a flag under which the indices mean something else.
	unreadable symmetry = -1
)

// flag is a key of the header that changes what the integrals mean.
type flag struct {
	key, cause string
	leaves     symmetry
}

var flags = []flag{
	{"UHF", unrestricted, unreadable}, {"IUHF", unrestricted, unreadable}, {"TUHF", unrestricted, unreadable},
	{"TREL", notReal, unreadable}, {"GHF", spinOrbitals, unreadable}, {"IGHF", spinOrbitals, unreadable},
	{"COMPLEX", notReal, complexOrbitals}, {"ICMPLX", notReal, complexOrbitals}, {"SYMLZ", notReal, complexOrbitals},
	{"KSYM", notReal, complexOrbitals}, {"NPROP", notReal, complexOrbitals},
	{"IGENERAL", asymmetric, hermitian}, {"ITGENERAL", asymmetric, eightfold &^ hermitian}, {"ST", asymmetric, exchange},
}

// descriptive are the keys that are read, or that describe only the state and the point group.
var descriptive = []string{
	"NORB", "NELEC", "MS2", "ORBSYM", "ISYM", "PNTGRP", "NIRREP", "SYML", "OCC", "CLOSED", "CORE", "FROZEN", "NROOT", "NROOTS",
	"KMOD", "KISYM", "PROPBITLEN", "III", "MAXIT", "THR", "THRRES", "MEMORY", "TITLE",
}

// off matches the spellings of false and of zero, with or without a repeat count.
var off = regexp.MustCompile(`(?i)^(\d+\*)?([+-]?0+(\.0*)?$|['".]?F)`)

// isSet reports whether a key stands bare, or has a value that is not off.
func (h header) isSet(key string) bool {
	r := h.keys[key]
	return r != nil && (r.Fields == nil || slices.ContainsFunc(r.Fields, func(v string) bool { return !off.MatchString(v) }))
}

// setting quotes a key that is set.
func (h header) setting(key string) string {
	if h.keys[key].Fields == nil {
		return key + " is set"
	}
	return fmt.Sprintf("%s is %v", key, h.keys[key])
}

// checkKind refuses the flags under which no file can be read.
func (h header) checkKind() error {
	for _, f := range flags {
		if f.leaves == unreadable && h.isSet(f.key) {
			return h.keys[f.key].Errorf("%s: %s", h.setting(f.key), f.cause)
		}
	}
	return nil
}

// unknownFlags warns of each key that is set and may change the meaning.
func (h header) unknownFlags() (doubts []string) {
	for _, key := range slices.Sorted(maps.Keys(h.keys)) {
		known := slices.Contains(descriptive, key) || slices.ContainsFunc(flags, func(f flag) bool { return f.key == key })
		if !known && h.isSet(key) {
			doubts = append(doubts, h.keys[key].Errorf(
				"the key %s is not known, so the integrals are read as (pq|rs) in real, restricted orbitals; if they are that, delete it from the header", textfile.Clip(key)).Error())
		}
	}
	return doubts
}

// orders records in which orders of its indices each integral is listed. A flag that withdraws a symmetry
// changes nothing if the file lists all that the symmetry would have filled in.
type orders struct {
	setting, cause string // of the first such flag
	place          *textfile.Row
	granted        symmetry

	side   int    // the orbitals, and the index 0
	listed []bool // by all four indices
}

// newOrders returns nil if the header leaves the eightfold symmetry alone.
func (h header) newOrders(orbitals int) *orders {
	o := &orders{granted: eightfold, side: orbitals + 1}
	withdraw := func(f flag) {
		if o.place == nil {
			o.setting, o.cause, o.place = h.setting(f.key), f.cause, h.keys[f.key]
		}
		o.granted &= f.leaves
	}
	for _, f := range flags {
		if f.leaves != unreadable && h.isSet(f.key) {
			withdraw(f)
		}
	}
	labels := h.keys["ORBSYM"]
	if labels != nil && slices.ContainsFunc(labels.Fields, func(v string) bool { return strings.Contains(v, "-") }) { // of angular momenta
		withdraw(flag{"ORBSYM", notReal, complexOrbitals})
	}
	if o.place == nil {
		return nil
	}
	o.listed = make([]bool, o.side*o.side*o.side*o.side)
	return o
}

func (o *orders) String() string { return o.setting + ", and " + o.cause }

// list marks an order of indices, and those that the writer takes for the same.
func (o *orders) list(i [4]int) {
	p, q, r, s := i[0], i[1], i[2], i[3]
	at := p + o.side*(q+o.side*(r+o.side*s))
	if o.listed[at] {
		return
	}
	o.listed[at] = true
	if r == 0 {
		if o.granted&hermitian != 0 {
			o.list([4]int{q, p, 0, 0})
		}
		return
	}
	if o.granted&exchange != 0 {
		o.list([4]int{r, s, p, q})
	}
	if o.granted&adjoint != 0 {
		o.list([4]int{q, p, s, r})
	}
	if o.granted&realPairs != 0 {
		o.list([4]int{q, p, r, s})
	}
}

// negligible is an integral that a writer may list in one order and round away in another.
const negligible = 1e-7

// checkOrders refuses an integral that is 0 in one order of its indices, by being left out, and not in another.
func (f *File) checkOrders() error {
	o, n := f.orders, f.orders.side
	for at, listed := range o.listed {
		p, q, r, s := at%n, at/n%n, at/(n*n)%n, at/(n*n*n)
		if listed || p == 0 || q == 0 || (r == 0) != (s == 0) {
			continue
		}
		first := index(p, q, r, s)
		if math.Abs(f.values[first]) > negligible {
			return o.place.Errorf("%s, and line %d has no equal with the indices %d %d %d %d: %s", o.setting, f.lines[first], p, q, r, s, o.cause)
		}
	}
	f.orders = nil // it is large
	return nil
}

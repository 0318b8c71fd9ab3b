package fcidump

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/textfile"
)

// maxHeader is the number of bytes within which the header must end.
const maxHeader = 1 << 16

var (
	opening = regexp.MustCompile(`(?im)^[ \t]*[&$][ \t]*FCI\b`)
	// token is a comment, a quoted text, the end of the namelist, a key with its "=", or a value.
	token = regexp.MustCompile(`(?i)[!#].*|'.*?'|".*?"|/|[&$](?:[ \t]*END)?|([A-Z]\w*)\s*(?:\([^()]*\)\s*)?=|[^\s,/&$!#]+`)
)

// Recognise reports whether a text has the header of an FCIDUMP.
func Recognise(text string) bool { return opening.MatchString(text[:min(len(text), maxHeader)]) }

// header is a Fortran namelist: the values of each key, which is in upper case.
type header struct {
	start textfile.Row // the place of &FCI
	keys  map[string]*textfile.Row
}

// readHeader also returns the text that follows, and the line in which that begins.
func readHeader(name, text string) (h header, rest string, line int, err error) {
	head := text[:min(len(text), maxHeader)]
	span := opening.FindStringIndex(head)
	if span == nil {
		return h, "", 0, textfile.Errorf(textfile.Line(name, 1), "an FCIDUMP begins with a header such as &FCI NORB=2, NELEC=2 /, and this file has none")
	}
	line = 1 + strings.Count(head[:span[1]], "\n")
	h = header{start: textfile.Row{File: name, Line: line}, keys: map[string]*textfile.Row{}}
	current, done, body := &textfile.Row{}, 0, head[span[1]:]
	for _, m := range token.FindAllStringSubmatchIndex(body, -1) {
		line, done = line+strings.Count(body[done:m[0]], "\n"), m[0]
		switch word := body[m[0]:m[1]]; {
		case strings.ContainsAny(word[:1], "/&$"):
			return h, strings.TrimLeft(text[span[1]+m[1]:], ","), line, nil
		case m[2] >= 0:
			key := strings.ToUpper(body[m[2]:m[3]])
			if h.keys[key] == nil {
				h.keys[key] = &textfile.Row{File: name, Line: line}
			}
			current = h.keys[key]
		case !strings.ContainsAny(word[:1], "!#"):
			current.Fields = append(current.Fields, word)
		}
	}
	return h, "", 0, h.start.Errorf("the header that begins here does not end with / or &END")
}

// integer returns 0 for a key that is missing.
func (h header) integer(key string) (int, error) {
	r := h.keys[key]
	if r == nil {
		return 0, nil
	}
	if values := slices.Compact(slices.Clone(r.Fields)); len(values) == 1 {
		if v, err := strconv.ParseInt(values[0], 10, 32); err == nil {
			return int(v), nil
		}
	}
	return 0, r.Errorf("%s must be one whole number, not %v", key, r)
}

// off matches the spellings of false and of zero, with or without a repeat count.
var off = regexp.MustCompile(`(?i)^(\d+\*)?([+-]?0+$|['".]?F)`)

const (
	unrestricted = "the file is unrestricted, with other orbitals for each spin; write the integrals in restricted (RHF or ROHF) orbitals"
	notReal      = "the orbitals are complex; write the integrals in real orbitals"
	asymmetric   = "the integrals lack the eightfold symmetry of a Hermitian Hamiltonian in real orbitals"
)

// checkKind refuses the flags that change what the integrals mean.
func (h header) checkKind() error {
	for _, flag := range []struct{ key, cause string }{
		{"UHF", unrestricted}, {"IUHF", unrestricted}, {"TUHF", unrestricted},
		{"TREL", notReal}, {"COMPLEX", notReal}, {"ICMPLX", notReal}, {"SYMLZ", notReal},
		{"IGENERAL", asymmetric}, {"ST", asymmetric},
	} {
		if r := h.keys[flag.key]; r != nil && slices.ContainsFunc(r.Fields, func(v string) bool { return !off.MatchString(v) }) {
			return r.Errorf("%s is %v: %s", flag.key, r, flag.cause)
		}
	}
	return nil
}

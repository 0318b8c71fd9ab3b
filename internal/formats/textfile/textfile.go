// Package textfile is the one place that reads users' text, and defines the error for input
// that cannot be used.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// Error is bad input: exit status 2.
type Error struct {
	Place  string // "quench.toml:14", or a flag
	Reason string
}

func (e *Error) Error() string {
	if e.Place == "" {
		return e.Reason
	}
	return e.Place + ": " + e.Reason
}

// Errorf returns an *Error.
func Errorf(place, format string, args ...any) error {
	return &Error{Place: place, Reason: fmt.Sprintf(format, args...)}
}

// Line names a line of a file.
func Line(name string, line int) string { return fmt.Sprint(name, ":", line) }

// Clip shortens a user's text for a message.
func Clip(text string) string {
	if runes := []rune(text); len(runes) > 60 {
		return string(runes[:57]) + "..."
	}
	return text
}

// Read returns the bytes of a file of at most limit bytes.
func Read(path string, limit int) ([]byte, error) {
	data, err := readUpTo(path, limit+1)
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		err = pathError.Err
	}
	switch {
	case err != nil:
		return nil, Errorf(path, "cannot be read: %v", err)
	case len(data) > limit:
		return nil, Errorf(path, "larger than the limit of %s", machine.Bytes(float64(limit)))
	}
	return data, nil
}

// piped has what each pipe gave, since it gives that only once.
var piped sync.Map

func readUpTo(path string, size int) ([]byte, error) {
	if data, known := piped.Load(path); known {
		return slices.Clone(data.([]byte)), nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, int64(size)))
	if info, unknown := f.Stat(); err == nil && unknown == nil && !info.Mode().IsRegular() {
		piped.Store(path, slices.Clone(data))
	}
	return data, errors.Join(err, f.Close())
}

var plain = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u2212", "-", "\ufeff", "", "\x1a", "")

// Decode returns the text of UTF-8 or UTF-16 bytes, with or without a byte-order mark, with
// plain line ends, spaces and minus signs. Other bytes are read as Windows-1252: names and
// numbers are ASCII, so a wrong guess can touch only comments and titles.
func Decode(name string, data []byte) (string, error) {
	var err error
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}) || len(data) > 1 && data[0] != 0 && data[1] == 0:
		data, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}) || len(data) > 1 && data[0] == 0 && data[1] != 0:
		data, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case !utf8.Valid(data):
		data, err = charmap.Windows1252.NewDecoder().Bytes(bytes.TrimPrefix(data, []byte("\ufeff")))
	}
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", Errorf(name, "not a text file; save it as UTF-8")
	}
	return plain.Replace(string(data)), nil
}

// Suggest returns `; did you mean "x"?` for a name close to one of the choices, or else a
// list of them.
func Suggest(name string, choices []string) string {
	if best := Closest(name, choices); best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	return "; use one of " + strings.Join(choices, ", ")
}

// Closest returns the choice that name is probably a misspelling of, or "".
func Closest(name string, choices []string) (best string) {
	name = strings.ToLower(Clip(name))
	least := max(1, len(name)/3) + 1
	for _, c := range choices {
		d := distance(name, strings.ToLower(c))
		if tie := d == least && best != "" && strings.HasPrefix(name, c); (d < least || tie) && d < max(len(name), len(c)) {
			best, least = c, d
		}
	}
	for _, c := range choices {
		if best == "" && min(len(c), len(name)) > 2 && (strings.HasPrefix(c, name) || strings.HasPrefix(name, c)) {
			best = c
		}
	}
	return best
}

// distance counts insertions, deletions, replacements and swaps of neighbours.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			if a[i-1] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-1][j-1])
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}

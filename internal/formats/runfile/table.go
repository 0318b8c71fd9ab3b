package runfile

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Table is one table of a run file. Its getters check a value, and replace it by its
// canonical form or its default, which is what run.toml shows. They keep the file's first
// error, and return harmless values after it.
type Table struct {
	document   *document
	name, path string // "drive" and "drive.2"
	place      string
	entries    map[string]*entry
	asked      []string // the keys of an open table
}

type entry struct {
	value any
	place string
	read  bool

	content any // of the file that the key names, as Attach got it
}

// Has reports whether a key is given.
func (t *Table) Has(key string) bool {
	t.adopt(key)
	return t.entries[key] != nil
}

// placeOf falls back from the key's line to the table's.
func (t *Table) placeOf(key string) string {
	if e := t.entries[key]; e != nil {
		return e.place
	}
	return t.place
}

func (t *Table) errorf(key, format string, args ...any) error {
	return textfile.Errorf(t.placeOf(key), "%s.%s: %s", t.path, key, fmt.Sprintf(format, args...))
}

// Fail refuses the value of a key, unless there is an earlier error.
func (t *Table) Fail(key, format string, args ...any) {
	if t.document.err == nil {
		t.document.err = t.errorf(key, format, args...)
	}
}

// get passes a value, or the fallback, through convert. A nil fallback makes the key required. Where convert wants
// a number, a formula will do.
func get[T any](t *Table, key string, fallback any, convert func(any) (T, error)) T {
	if !t.Has(key) && fallback == nil {
		t.Fail(key, "this key is required")
		return *new(T)
	}
	if !t.Has(key) {
		t.entries[key] = &entry{value: fallback, place: t.place}
	}
	e := t.entries[key]
	e.read = true
	v, err := convert(e.value)
	if errors.As(err, new(noNumber)) {
		evaluated, errFormula := t.document.evaluate(e.value, nil)
		if errFormula == nil {
			v, err = convert(evaluated)
		} else {
			err = fmt.Errorf("%w; as a formula, %w", err, errFormula)
		}
	}
	if err != nil {
		t.Fail(key, "%v", err)
	}
	return v
}

func wrongType(want string, v any) error {
	return fmt.Errorf("must be %s, not %s", want, textfile.Clip(format(v)))
}

// noNumber is the error of a value that may yet give a number, as a formula.
type noNumber struct{ error }

func toNumber(v any) (float64, error) {
	switch x := v.(type) {
	case int64:
		return float64(x), nil
	case float64:
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return 0, wrongType("a finite number", v)
		}
		return x, nil
	}
	return 0, noNumber{wrongType("a number", v)}
}

func toInteger(v any) (int, error) {
	x, err := toNumber(v)
	if err != nil || math.Abs(x-math.Round(x)) > 1e-15*math.Abs(x) || math.Abs(x) > math.MaxInt32 { // a formula has its rounding
		return 0, noNumber{wrongType("a whole number below 2^31", v)}
	}
	return int(math.Round(x)), nil
}

func toType[T any](want string) func(any) (T, error) {
	return func(v any) (T, error) {
		x, ok := v.(T)
		if !ok {
			return x, wrongType(want, v)
		}
		return x, nil
	}
}

var (
	toText    = toType[string]("a text in quotes")
	toBoolean = toType[bool]("true or false")
)

// toComplex reads 0.5, [0.5, -1] or "0.5-1i".
func toComplex(v any) (complex128, error) {
	switch x := v.(type) {
	case string:
		text := strings.NewReplacer(" ", "", "*", "", "im", "i", "j", "i").Replace(strings.ToLower(x))
		if text == "i" || strings.HasSuffix(text, "+i") || strings.HasSuffix(text, "-i") {
			text = strings.TrimSuffix(text, "i") + "1i"
		}
		if c, err := strconv.ParseComplex(text, 128); err == nil {
			return c, nil
		}
	case []any:
		if parts, err := listOf(toNumber)(x); err == nil && len(parts) == 2 {
			return complex(parts[0], parts[1]), nil
		}
	case complex128:
		return x, nil
	case int64, float64:
		re, err := toNumber(v)
		return complex(re, 0), err
	}
	return 0, noNumber{wrongType(`a number, a text like "0.5-1i", or a pair [re, im]`, v)}
}

// listOf reads a list that is not empty.
func listOf[T any](convert func(any) (T, error)) func(any) ([]T, error) {
	return func(v any) (values []T, err error) {
		list, _ := v.([]any)
		if len(list) == 0 {
			return nil, wrongType("a list with elements", v)
		}
		values = make([]T, len(list))
		for i := range list {
			values[i], err = convert(list[i])
			if err != nil {
				return nil, fmt.Errorf("element %d: %w", i+1, err)
			}
		}
		return values, nil
	}
}

// oneOrMore reads a list, or a single value as a list of one.
func oneOrMore[T any](convert func(any) (T, error)) func(any) ([]T, error) {
	return func(v any) ([]T, error) {
		if _, ok := v.([]any); ok {
			return listOf(convert)(v)
		}
		x, err := convert(v)
		return []T{x}, err
	}
}

// Number returns a finite number.
func (t *Table) Number(key string, fallback any) float64 { return get(t, key, fallback, toNumber) }

// Positive returns a number above 0.
func (t *Table) Positive(key string, fallback any) float64 {
	v := t.Number(key, fallback)
	if v <= 0 {
		t.Fail(key, "must be greater than 0, not %g", v)
	}
	return v
}

// Between returns a number within the bounds, or the lower one after an error.
func (t *Table) Between(key string, fallback any, low, high float64) float64 {
	return get(t, key, fallback, within(toNumber, low, high))
}

// Integer returns a whole number within the bounds, or the lower one after an error.
func (t *Table) Integer(key string, fallback, low, high int) int {
	return get(t, key, int64(fallback), within(toInteger, low, high))
}

// Numbers returns a list, which may be written as one number, with every element within the
// bounds. It is empty after an error.
func (t *Table) Numbers(key string, fallback []float64, low, high float64) []float64 {
	list := make([]any, len(fallback))
	for i, v := range fallback {
		list[i] = v
	}
	values := get(t, key, list, oneOrMore(within(toNumber, low, high)))
	if t.document.err != nil {
		return nil
	}
	return values
}

// Complex returns a finite number that may be written as "0.5-1i" or [0.5, -1].
func (t *Table) Complex(key string, fallback any) complex128 {
	v := get(t, key, fallback, toComplex)
	if !(cmplx.Abs(v) <= math.MaxFloat64) {
		t.Fail(key, "must be finite")
		return 0
	}
	return v
}

// Formulas returns a formula or a number, or a list of those, as texts.
func (t *Table) Formulas(key string) []string {
	return get(t, key, nil, oneOrMore(func(v any) (string, error) {
		if _, err := toNumber(v); err == nil {
			return format(v), nil
		}
		text, err := toType[string]("a number, or a formula in quotes")(v)
		return t.document.expand(text), err
	}))
}

// NumberOr returns a finite number, or reports that the value is the given word, which is also the default.
func (t *Table) NumberOr(key, word string) (value float64, isWord bool) {
	text, isText := get(t, key, word, toType[any]("")).(string)
	if _, err := t.document.evaluate(text, nil); isText && err != nil {
		t.Choice(key, nil, word)
		return 0, true
	}
	return t.Number(key, nil), false
}

// Infinite reports whether a key that is given is inf.
func (t *Table) Infinite(key string) bool { return isInfinite(get(t, key, nil, toType[any](""))) }

func isInfinite(v any) bool {
	text, _ := v.(string)
	return v == math.Inf(1) || match(text, []string{"inf", "infinity"}) != ""
}

// Boolean returns true or false.
func (t *Table) Boolean(key string, fallback bool) bool { return get(t, key, fallback, toBoolean) }

func within[T int | float64](convert func(any) (T, error), low, high T) func(any) (T, error) {
	return func(v any) (T, error) {
		x, err := convert(v)
		if err == nil && (x < low || x > high) {
			err = fmt.Errorf("%v is not between %v and %v", x, low, high)
		}
		return min(max(x, low), high), err
	}
}

// Count returns a whole number above 0.
func (t *Table) Count(key string, fallback int) int {
	t.Positive(key, int64(fallback))
	return get(t, key, nil, toInteger)
}

// Choice returns one of the choices as they are spelt there, or "" after an error.
func (t *Table) Choice(key string, fallback any, choices ...string) string {
	if !t.Has(key) && fallback == nil {
		t.Fail(key, "this key is required; use one of %s", strings.Join(choices, ", "))
	}
	return get(t, key, fallback, func(v any) (string, error) {
		text, err := toText(v)
		if err != nil {
			return "", err
		}
		choice := match(text, choices)
		if choice == "" {
			return "", fmt.Errorf("unknown name %q%s", textfile.Clip(text), textfile.Suggest(text, choices))
		}
		t.entries[key].value = choice
		return choice, nil
	})
}

// refuse fails if one of the keys is given.
func (t *Table) refuse(reason string, keys ...string) {
	for _, key := range keys {
		if t.Has(key) {
			t.Fail(key, "%s", reason)
		}
	}
}

// exclusive returns which of two keys is given, and fails unless it is exactly one.
func (t *Table) exclusive(a, b string) string {
	switch {
	case t.Has(a) && t.Has(b):
		t.Fail(b, "give either %s or %s, not both", a, b)
	case t.Has(b):
		return b
	case !t.Has(a):
		t.Fail(a, "give either %s or %s", a, b)
	}
	return a
}

// format writes a value as TOML. Equal numbers look the same, however they were typed.
func format(v any) string {
	switch x := v.(type) {
	case int64:
		return format(float64(x))
	case float64:
		if x == math.Trunc(x) && math.Abs(x) < 1e15 {
			return strconv.FormatInt(int64(x), 10)
		}
		return strings.TrimPrefix(strings.ToLower(strconv.FormatFloat(x, 'g', -1, 64)), "+")
	case bool:
		return strconv.FormatBool(x)
	case string:
		return quote(x)
	case []any:
		parts := make([]string, len(x))
		for i := range x {
			parts[i] = format(x[i])
		}
		return "[" + strings.Join(parts, ", ") + "]"
	}
	return quote(fmt.Sprint(v))
}

func quote(text string) string {
	var b strings.Builder
	for _, c := range text {
		if c < ' ' || c == 0x7f || c == '"' || c == '\\' {
			fmt.Fprintf(&b, `\u%04X`, c)
		} else {
			b.WriteRune(c)
		}
	}
	return `"` + b.String() + `"`
}

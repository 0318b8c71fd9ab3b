package waveform

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Scope is what a formula over the columns of a table may name. Unlike elsewhere, letter case tells names apart, such as N and n.
type Scope struct {
	Names     []string                          // of the columns
	Defined   map[string]string                 // further columns, by their formulas
	Sums      map[string]map[string]float64     // further columns, by the weight of each of the Names in them
	Sites     int                               // a column n_1, n_2, ... is n within a sum over these
	OfSites   map[string][]float64              // what else such a sum may name
	Parameter func(name string) (float64, bool) // may be nil
}

// Cell is where a formula is evaluated.
type Cell struct {
	Row, First []float64 // in the order of the Names
	Site       int
}

// Quantity is a formula over columns.
type Quantity struct {
	At    func(Cell) float64
	Needs []int // the columns that it reads
}

// Compile takes, beside the usual functions, sum(...) and mean(...) over the sites, start(...) for the value in the first row, and
// Bessel's j0 and j1. With perSite, the formula is read as one within a sum.
func (s *Scope) Compile(text string, perSite bool) (Quantity, error) {
	c := &compiler{Scope: s, defined: map[string]func(Cell) float64{}}
	at, err := c.compile(text, perSite, 0)
	slices.Sort(c.needs)
	return Quantity{at, slices.Compact(c.needs)}, err
}

type compiler struct {
	*Scope
	needs   []int
	defined map[string]func(Cell) float64 // nil while one is being compiled
	terms   int                           // that an evaluation takes so far
}

// maxTerms bounds the work of a formula whose definitions use each other many times over.
const maxTerms = 100_000

// compile gives each name and each of the further functions a variable, and leaves the arithmetic to Variables.
func (c *compiler) compile(text string, perSite bool, depth int) (func(Cell) float64, error) {
	if _, err := parse(text); err != nil {
		return nil, err
	}
	if depth > maxFormulaDepth {
		return nil, errTooDeep
	}
	variables, plain := Variables[Cell]{}, ""
	for {
		at := token.FindStringSubmatchIndex(text)
		if at == nil {
			return variables.Compile(plain + text)
		}
		end, isCall := at[1], at[8] >= 0
		var f func(Cell) float64
		var err error
		switch {
		case at[6] < 0: // a number
		case !isCall:
			f, err = c.lookup(text[at[6]:at[7]], perSite, depth)
		case slices.Contains([]string{"sum", "mean", "start", "j0", "j1"}, strings.ToLower(text[at[6]:at[7]])):
			end = closing(text, end)
			f, err = c.call(strings.ToLower(text[at[6]:at[7]]), text[at[1]:end-1], perSite, depth)
		}
		if err != nil {
			return nil, err
		}
		if f == nil {
			plain += text[:end]
		} else {
			name := fmt.Sprint("v", len(variables))
			variables[name], plain = f, plain+text[:at[0]]+name
		}
		text = text[end:]
	}
}

// closing returns the place after the bracket that closes the one before a place.
func closing(text string, at int) int {
	for open := 1; open > 0 && at < len(text); at++ {
		open += int(truth(text[at] == '(') - truth(text[at] == ')'))
	}
	return at
}

func (c *compiler) call(name, argument string, perSite bool, depth int) (func(Cell) float64, error) {
	overSites := name == "sum" || name == "mean"
	if overSites && c.Sites == 0 {
		return nil, fmt.Errorf("%s(...) runs over the sites, and this table has none", name)
	}
	if overSites && perSite && depth > 0 {
		return nil, errors.New("a sum over the sites cannot stand within another; give the inner one a name in [columns]")
	}
	f, err := c.compile(argument, perSite || overSites, depth+1)
	switch name {
	case "start":
		return func(at Cell) float64 { return f(Cell{at.First, at.First, at.Site}) }, err
	case "j0":
		return func(at Cell) float64 { return math.J0(f(at)) }, err
	case "j1":
		return func(at Cell) float64 { return math.J1(f(at)) }, err
	}
	divisor := 1.0
	if name == "mean" {
		divisor = float64(c.Sites)
	}
	return func(at Cell) (sum float64) {
		for at.Site = 0; at.Site < c.Sites; at.Site++ {
			sum += f(at)
		}
		return sum / divisor
	}, err
}

// lookup returns nil for a word of the arithmetic itself.
func (c *compiler) lookup(word string, perSite bool, depth int) (func(Cell) float64, error) {
	if f, err := c.find(word, perSite, depth); f != nil || err != nil {
		return f, err
	}
	if _, isConstant := constants[word]; isConstant || operators[word] != nil {
		return nil, nil //nolint:nilnil // the word stays as it is
	}
	if c.family(word) != nil || c.OfSites[word] != nil {
		return nil, fmt.Errorf("%s has a value at each site; write sum(%[1]s) or mean(%[1]s), or name one column", word)
	}
	known := slices.Concat(c.Names, slices.Sorted(maps.Keys(c.Defined)), slices.Sorted(maps.Keys(c.Sums)))
	hint := "; the columns are " + strings.Join(known[:min(len(known), 30)], ", ")
	if closest := textfile.Closest(word, known); closest != "" {
		hint = fmt.Sprintf("; did you mean %q?", closest)
	}
	return nil, fmt.Errorf("there is no column %q%s", textfile.Clip(word), hint)
}

func (c *compiler) find(word string, perSite bool, depth int) (f func(Cell) float64, err error) {
	c.terms++
	if columns := c.family(word); perSite && columns != nil {
		c.needs = append(c.needs, columns...)
		return func(at Cell) float64 { return at.Row[columns[at.Site]] }, nil
	}
	if values := c.OfSites[word]; perSite && values != nil {
		return func(at Cell) float64 { return values[at.Site] }, nil
	}
	if column := slices.Index(c.Names, word); column >= 0 {
		c.needs = append(c.needs, column)
		return func(at Cell) float64 { return at.Row[column] }, nil
	}
	switch {
	case c.Defined[word] != "":
		return c.definition(word, depth)
	case c.Sums[word] != nil:
		return c.weighted(c.Sums[word]), nil
	case c.Parameter != nil:
		if value, known := c.Parameter(word); known {
			f = constant[Cell](value)
		}
	}
	return f, nil
}

func (c *compiler) definition(name string, depth int) (f func(Cell) float64, err error) {
	if earlier, begun := c.defined[name]; begun && earlier == nil {
		return nil, fmt.Errorf("the column %s depends on itself", name)
	}
	if c.terms > maxTerms {
		return nil, errTooDeep
	}
	c.defined[name] = nil
	c.defined[name], err = c.compile(c.Defined[name], false, depth+1)
	return c.defined[name], err
}

// family returns the column of each site, or nil.
func (c *compiler) family(word string) (columns []int) {
	for site := range c.Sites {
		column := slices.Index(c.Names, fmt.Sprint(word, "_", site+1))
		if column < 0 {
			return nil
		}
		columns = append(columns, column)
	}
	return columns
}

func (c *compiler) weighted(weights map[string]float64) func(Cell) float64 {
	var columns []int
	var factors []float64
	for column, name := range c.Names {
		if weights[name] != 0 {
			columns, factors = append(columns, column), append(factors, weights[name])
		}
	}
	c.needs = append(c.needs, columns...)
	return func(at Cell) (sum float64) {
		for k, column := range columns {
			sum += factors[k] * at.Row[column]
		}
		return sum
	}
}

package runfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/model"
)

// positions returns those of the sites, once the keys of the geometry are read. After an error, there is one.
func (f *File) positions() []model.Vector {
	if f.sites == nil && f.Err() == nil {
		s := f.Spec
		m, err := model.New(model.Spec{
			Shape: s.Shape, Periodic: s.Periodic, H: s.H, KPoints: s.KPoints, Hops: s.Hops, Bethe: s.Bethe, Spinors: s.Spinors,
			Positions: s.Positions, Vectors: s.Vectors, Shells: s.Shells,
		})
		f.document.err = f.Locate(err)
		if err == nil {
			f.sites = m.Positions()
		}
	}
	if f.sites == nil {
		return make([]model.Vector, 1)
	}
	return f.sites
}

// perSite reads one value for all sites, a list with one for each, or a formula of the position. It does not take
// a list of one for a value: that is more likely a list left unfinished. rank is the depth of one value's own lists.
func perSite[T any](f *File, t *Table, key string, fallback any, rank int, convert func(any) (T, error)) (values []T) {
	if !t.Has(key) || depth(t.entries[key].value) <= rank && !f.document.ofPosition(t.entries[key].value) {
		return []T{get(t, key, fallback, convert)}
	}
	value := get(t, key, nil, toType[any](""))
	if depth(value) > rank {
		values = get(t, key, nil, listOf(convert))
		if len(values) == 1 && len(f.positions()) > 1 {
			t.Fail(key, "a list needs one value per site; write a plain number for all sites")
		}
		return values
	}
	f.needPositions(t, key)
	for i, r := range f.positions() {
		number, errFormula := f.document.evaluate(value, &r)
		v, err := convert(number)
		if err := cmp.Or(errFormula, err); err != nil {
			t.Fail(key, "at site %d, whose position is %.6g: %v", i+1, r, err)
		}
		values = append(values, v)
	}
	return values
}

// needPositions refuses a formula that would be the same at sites which cannot be told apart.
func (f *File) needPositions(t *Table, key string) {
	if s := &f.Spec; s.Positions == nil && s.Vectors == nil && (s.Hops != nil || s.Molecule != nil || s.Bethe) {
		t.Fail(key, "this formula needs the positions of the sites, which the model does not have")
	}
}

func (f *File) numbersPerSite(t *Table, key string, fallback any) []float64 {
	return perSite(f, t, key, fallback, 0, toNumber)
}

// forEachSite repeats a single value.
func forEachSite[T any](f *File, values []T) []T {
	if len(values) == 1 {
		return slices.Repeat(values, len(f.positions()))
	}
	return values
}

// toVector takes one to three components.
func toVector(v any) (r model.Vector, _ error) {
	parts, err := oneOrMore(toNumber)(v)
	if len(parts) > len(r) {
		return r, fmt.Errorf("%d components, but space has three", len(parts))
	}
	copy(r[:], parts)
	return r, err
}

// toTriple takes all three.
func toTriple(v any) (model.Vector, error) {
	if list, _ := v.([]any); len(list) != 3 {
		return model.Vector{}, wrongType("three components, as in [0, 0, 0.1], or one such list per site", v)
	}
	return toVector(v)
}

package runfile

import (
	"slices"
)

// Cells reads the cells of dynamical mean-field theory from [method]: the shape of one that tiles the
// sites, a list of them, or one set of orbitals. It returns nil if none of those keys is given.
func (f *File) Cells() [][]int {
	const others = "give only one of cell, cells and orbitals"
	t := f.Method()
	switch {
	case t.Has("cell"):
		t.refuse(others, "cells", "orbitals")
		return f.tile(t, get(t, "cell", nil, oneOrMore(toInteger)))
	case t.Has("cells"):
		t.refuse(others, "orbitals")
		return get(t, "cells", nil, listOf(listOf(f.toKnownSite)))
	case t.Has("orbitals"):
		return [][]int{get(t, "orbitals", nil, oneOrMore(f.toKnownSite))}
	}
	return nil
}

func (f *File) toKnownSite(v any) (int, error) {
	site, err := within(toInteger, 1, f.Model.Sites())(v)
	return site - 1, err
}

func (f *File) tile(t *Table, cell []int) (cells [][]int) {
	shape := f.Spec.Shape
	if shape == nil {
		shape = []int{f.Model.Sites()}
	}
	if slices.Equal(cell, []int{1}) {
		cell = slices.Repeat(cell, len(shape))
	}
	if !slices.EqualFunc(shape, cell, func(length, part int) bool { return part > 0 && length%part == 0 }) {
		t.Fail("cell", "must have one length per axis, each dividing those of model.sites, %v; on an infinite lattice, model.sites is the unit cell", shape)
		return nil
	}
	for site := range f.Model.Sites() {
		index, stride, rest := 0, 1, site
		for axis, length := range shape {
			index, stride, rest = index+rest%length/cell[axis]*stride, stride*length/cell[axis], rest/length
		}
		if index == len(cells) {
			cells = append(cells, nil)
		}
		cells[index] = append(cells[index], site)
	}
	return cells
}

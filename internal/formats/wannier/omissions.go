package wannier

import (
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// checkOmissions decides whether a file with fewer elements than its header counts has left out its zeros,
// or is cut short at its last row. It finds the degeneracy of each vector that remains.
func (r *reader) checkOmissions(last textfile.Row) error {
	block := r.orbitals * r.orbitals
	listsZeros := slices.ContainsFunc(r.labels, func(l label) bool { return r.elements[l].value == 0 })
	unbroken := r.inBlocksUpTo(block) && (len(r.order) == r.vectors || !r.mirrored())
	if listsZeros && unbroken {
		return last.Errorf("the file ends after %d elements, but should have %d x %d for each of %d lattice vectors, since it lists zeros too",
			len(r.elements), r.orbitals, r.orbitals, r.vectors)
	}
	_, hasOrigin := r.order[[3]int{}]
	missing := r.vectors - len(r.order)
	onlyOrigin := missing == 1 && !hasOrigin
	if missing > 0 && !onlyOrigin && !r.mirrored() {
		r.Doubt = fmt.Sprintf("%s has elements for only %d of its %d lattice vectors, and the rest are taken as 0; if it is not cut short, correct the count and the degeneracies",
			r.name, len(r.order), r.vectors)
	}
	degeneracies, inBlocks := r.degeneracies[:r.vectors], len(r.blocks) == len(r.order)
	switch {
	case slices.Min(degeneracies) == slices.Max(degeneracies) || missing == 0 && inBlocks:
		return nil
	case inBlocks && r.mirrored() && r.placeMirrored(degeneracies):
		return nil
	}
	return last.Errorf("the file ends after %d of %d elements, and does not show which degeneracy goes with which lattice vector; "+
		"unless it is cut short, keep a row for each vector, in their order, even if it is 0", len(r.elements), block*r.vectors)
}

// inBlocksUpTo reports whether all vectors but the last have a whole block of elements.
func (r *reader) inBlocksUpTo(block int) bool {
	last, others := r.blocks[len(r.blocks)-1], 0
	for _, l := range r.labels {
		if l.vector() != last {
			others++
		}
	}
	return others == block*(len(r.order)-1)
}

// mirrored reports whether the vectors run in order from some -R to R, as Wannier90 lists them. Such a
// file cannot have lost its end.
func (r *reader) mirrored() bool {
	for i, v := range r.blocks {
		if r.blocks[len(r.blocks)-1-i] != [3]int{-v[0], -v[1], -v[2]} {
			return false
		}
	}
	return len(r.blocks) > 1
}

// placeMirrored finds the degeneracies of mirrored vectors, if they do not depend on which ones are left out.
// The origin has the middle one.
func (r *reader) placeMirrored(degeneracies []int) bool {
	middle, half := len(degeneracies)/2, len(r.blocks)/2
	spare := middle - half // the vectors that may be missing before any one
	if len(degeneracies)%2 == 0 {
		return false
	}
	for i, v := range r.blocks[:half] {
		possible := degeneracies[i : i+spare+1]
		if slices.Min(possible) != slices.Max(possible) {
			return false
		}
		r.order[v], r.order[r.blocks[len(r.blocks)-1-i]] = i, len(degeneracies)-1-i
	}
	r.order[[3]int{}] = middle
	return true
}

package linalg_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func TestLogarithmOfADeterminantSpansPanels(t *testing.T) {
	for _, n := range []int{1, 16, 32, 69} {
		k := Random(Seeded(1), n*n)
		m := slices.Clone(k)
		linalg.AddDiagonal(n, m, -1)
		Near(t, fmt.Sprint("size ", n), linalg.LogOneMinus(n, k), math.Log(linalg.Abs2(linalg.Invert(n, m, make([]int, n))))/2, 1e-11)
	}
}

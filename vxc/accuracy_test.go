//go:build integration

package vxc

import (
	"fmt"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// These need no outside program, but are too slow for the plain tests. With -v they print the
// errors of docs/vxc.md.

func TestIntegrationExactFieldOnEightSites(t *testing.T) { drivenCases(t, 8) }

func TestIntegrationExactFieldStaysExact(t *testing.T) {
	for _, drive := range drives {
		m, grid := chain(4, 4, drive), upTo(10, 0.01)
		miss := Distance(run(t, m, halfFilled(m), grid, Exact{}, none).Density, runExactly(t, m, halfFilled(m), grid).Density, 1)
		t.Logf("%s: %.1e", drive, miss)
		Below(t, drive, miss, 1e-5)
	}
}

func TestIntegrationRecipesPredictTheResponse(t *testing.T) {
	type limit struct {
		field       Field
		early, late float64 // up to t = 3 and t = 10; 0 is none
	}
	for _, c := range []struct {
		sites  int
		u, end float64
	}{{8, 1, 10}, {8, 2, 10}, {8, 4, 10}, {8, 8, 10}, {10, 2, 3}, {10, 4, 3}, {10, 8, 3}} {
		limits := []limit{{Windows{Width: 6, FreeCorrection: c.u <= 2}, 0.2, 0}}
		if c.sites == 8 {
			limits = append(limits, limit{SecondOrder{}, 0, map[float64]float64{1: 0.2}[c.u]}, limit{field: Tiles{Width: 4}}, limit{field: Exchange{}})
		}
		for _, drive := range drives {
			m, grid := chain(c.sites, c.u, drive), upTo(c.end, 0.05)
			want := runExactly(t, m, halfFilled(m), grid)
			for _, l := range limits {
				if l.early+l.late == 0 && !testing.Verbose() {
					continue
				}
				got, what := run(t, m, halfFilled(m), grid, l.field, none), fmt.Sprintf("%T, %d sites, U = %g, %s", l.field, c.sites, c.u, drive)
				early, late := responseError(got, want, c.sites, 60), responseError(got, want, c.sites, grid.Steps)
				t.Logf("%s: %.3f, %.3f", what, early, late)
				if l.early > 0 {
					Below(t, what, early, l.early)
				} else if l.late > 0 {
					Below(t, what, late, l.late)
				}
			}
		}
	}
}

package kernel

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func randomStrip(r *rand.Rand) (s Strip) {
	for c := range Side {
		s[0][c], s[1][c] = float32(r.NormFloat64()), float32(r.NormFloat64())
	}
	return s
}

func (s *Strip) at(c int) complex128 { return complex(float64(s[0][c]), float64(s[1][c])) }

func TestTileGivesBothProducts(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		r, tile, sums := rand.New(rand.NewPCG(21, 22)), new(Tile), new(Lanes)
		for row := range tile {
			tile[row] = randomStrip(r)
		}
		for height := 1; height <= Side; height++ {
			before, x, xAdjoint := randomStrip(r), randomStrip(r), randomStrip(r)
			y, down := before, randomStrip(r)
			for part := range 2 {
				tile.Both(height, &y, &x, sums, &xAdjoint, tile, part, 2)
			}
			sums.Drain(&down)
			for i := range Side {
				wantAcross, wantDown := before.at(i), complex(0, 0)
				for k := range Side {
					if k < height {
						wantAcross += 2 * x.at(k) * tile[k].at(i)
					}
					if i < height {
						wantDown += 2 * xAdjoint.at(k) * cmplx.Conj(tile[i].at(k))
					}
				}
				if !(cmplx.Abs(y.at(i)-wantAcross) < 1e-4 && cmplx.Abs(down.at(i)-wantDown) < 1e-4) {
					t.Fatalf("height %d, element %d: got %v and %v, want %v and %v", height, i, y.at(i), down.at(i), wantAcross, wantDown)
				}
			}
		}
	})
}

func BenchmarkSingleTile(b *testing.B) {
	r, tile, sums := rand.New(rand.NewPCG(21, 22)), new(Tile), new(Lanes)
	y, x := randomStrip(r), randomStrip(r)
	for b.Loop() {
		tile.Both(Side, &y, &x, sums, &x, tile, 0, 1)
	}
	b.ReportMetric(16*Side*Side*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}

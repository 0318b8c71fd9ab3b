package kernel

import (
	"fmt"
	"math/big"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func random(r *rand.Rand, n int) []complex128 {
	v := make([]complex128, n)
	for i := range v {
		v[i] = complex(r.NormFloat64(), r.NormFloat64())
	}
	return v
}

func eachLevel(t *testing.T, test func(*testing.T)) {
	defer func(l level) { active = l }(active)
	for _, l := range supported() {
		active = l
		t.Run(Name(), test)
	}
}

// randomShape favours few rows and packed columns, which have routines of their own.
func randomShape(r *rand.Rand) Shape {
	s := Shape{
		Rows: 1 + r.IntN([]int{2, 13}[r.IntN(2)]), Columns: 1 + r.IntN([]int{10, 70}[r.IntN(2)]), Depth: 1 + r.IntN(14),
		Adjoint: r.IntN(2) == 0, Scale: r.NormFloat64(),
	}
	gap := func() int { return max(0, r.IntN(8)-5) }
	s.StrideC, s.StrideA, s.StrideB = s.Rows+gap(), s.Rows+gap(), s.Depth+gap()
	if s.Adjoint {
		s.StrideB = s.Columns + gap()
	}
	return s
}

func TestLeadingZerosAlongTheDepthChangeNoBit(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(15, 16))
		for range 300 {
			short, zeros := randomShape(r), 32*(1+r.IntN(2))
			if !short.Adjoint {
				short.StrideB += zeros
			}
			long := short
			long.Depth += zeros
			depth, column := long.strides()
			a, b := random(r, long.StrideA*long.Depth), random(r, long.Depth*depth+long.Columns*column)
			clear(a[:zeros*long.StrideA])
			got := random(r, long.StrideC*long.Columns)
			want := slices.Clone(got)
			Product(&long, got, a, b, nil)
			Product(&short, want, a[zeros*long.StrideA:], b[zeros*depth:], b)
			if !slices.Equal(got, want) {
				t.Fatalf("%+v: %d zeros change the result", short, zeros)
			}
		}
	})
}

func TestSplittingTheColumnsChangesNoBit(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(17, 18))
		for range 300 {
			whole := randomShape(r)
			depth, column := whole.strides()
			a, b := random(r, whole.StrideA*whole.Depth), random(r, whole.Depth*depth+whole.Columns*column)
			got := random(r, whole.StrideC*whole.Columns)
			want, left, right := slices.Clone(got), whole, whole
			left.Columns = r.IntN(whole.Columns)
			right.Columns -= left.Columns
			Product(&whole, want, a, b, nil)
			Product(&left, got, a, b, nil)
			Product(&right, got[left.Columns*whole.StrideC:], a, b[left.Columns*column:], nil)
			if !slices.Equal(got, want) {
				t.Fatalf("%+v: a cut after %d columns changes the result", whole, left.Columns)
			}
		}
	})
}

func TestProductMatchesTheDefinitionAndTouchesNothingElse(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(1, 2))
		for range 2000 {
			s := Shape{Rows: 1 + r.IntN(19), Columns: 1 + r.IntN(19), Depth: 1 + r.IntN(9), Adjoint: r.IntN(2) == 0, Scale: r.NormFloat64()}
			s.StrideC, s.StrideA, s.StrideB = s.Rows+r.IntN(3), s.Rows+r.IntN(3), 20+r.IntN(3)
			a, b, c := random(r, s.StrideA*s.Depth), random(r, s.StrideB*20), random(r, s.StrideC*s.Columns+8)
			want := slices.Clone(c)
			for i := range s.Rows {
				for j := range s.Columns {
					for k := range s.Depth {
						v := b[k+j*s.StrideB]
						if s.Adjoint {
							v = cmplx.Conj(b[j+k*s.StrideB])
						}
						want[i+j*s.StrideC] += complex(s.Scale, 0) * a[i+k*s.StrideA] * v
					}
				}
			}
			Product(&s, c, a, b, b[:r.IntN(len(b))])
			for i := range c {
				if !(cmplx.Abs(c[i]-want[i]) < 1e-12) {
					t.Fatalf("%+v: element %d is %v, want %v", s, i, c[i], want[i])
				}
			}
		}
	})
}

func TestAxpyMatchesTheDefinition(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(3, 4))
		for n := range 20 {
			x, y := random(r, n+4), random(r, n+4)
			want := slices.Clone(y)
			for i := range n {
				want[i] += (0.3 - 2i) * x[i]
			}
			Axpy(y[:n], 0.3-2i, x)
			for i := range y {
				if !(cmplx.Abs(y[i]-want[i]) < 1e-14) {
					t.Fatalf("length %d: element %d is %v, want %v", n, i, y[i], want[i])
				}
			}
		}
	})
}

func TestSumMatchesTheDefinition(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(9, 10))
		for n := range 40 {
			y := random(r, n+4)
			want, sum := slices.Clone(y), Into(y[:n])
			sum.Add(1, y)
			for _, alpha := range random(r, n) {
				x := random(r, n)
				sum.Add(alpha, x)
				axpyPortable(want[:n], alpha, x)
			}
			sum.Done()
			for i := range y {
				if !(cmplx.Abs(y[i]-want[i]) < 1e-13) {
					t.Fatalf("length %d: element %d is %v, want %v", n, i, y[i], want[i])
				}
			}
		}
	})
}

func TestPredictRoundsEveryProduct(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		r, src, weights := rand.New(rand.NewPCG(7, 8)), make([]float64, 100), []float64{5, -10, 10, -5, 1}
		for i := range src {
			src[i] = r.NormFloat64()
		}
		dst := make([]float64, 37)
		Predict(dst, src, 30, 6, weights)
		for i, got := range dst {
			want := new(big.Float).SetPrec(53)
			for k, w := range weights {
				want.Add(want, new(big.Float).SetPrec(53).Mul(big.NewFloat(w), big.NewFloat(src[30+i-6*k])))
			}
			if want.Cmp(big.NewFloat(got)) != 0 {
				t.Errorf("element %d is %x, want %x", i, got, want)
			}
		}
	})
}

func TestProductRefusesShortOperands(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("the assembly was let past the end of c")
		}
	}()
	MulAdd(make([]complex128, 15), make([]complex128, 16), make([]complex128, 16), 4, 4, 4, 1)
}

// BenchmarkProduct multiplies a row of blocks by one tile that is in the cache.
func BenchmarkProduct(b *testing.B) {
	for _, rows := range []int{1, 2, 4, 8} {
		for _, adjoint := range []bool{false, true} {
			b.Run(fmt.Sprintf("rows=%d/adjoint=%v", rows, adjoint), func(b *testing.B) {
				r := rand.New(rand.NewPCG(5, 6))
				x, tile, y := random(r, rows*32), random(r, 32*32), random(r, rows*32)
				s := Shape{rows, 32, 32, rows, rows, 32, adjoint, 1}
				for b.Loop() {
					Product(&s, y, x, tile, nil)
				}
				b.ReportMetric(float64(8*rows*32*32*b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
			})
		}
	}
}

// BenchmarkThinProduct has the shapes of the low-rank blocks, and of single sums, for one and two orbitals.
func BenchmarkThinProduct(b *testing.B) {
	for _, rows := range []int{1, 2} {
		for _, size := range [][2]int{{1, 1}, {64, 1}, {1, 64}, {8, 8}, {64, 8}, {8, 64}, {13, 64}, {64, 13}, {32, 32}} {
			for _, adjoint := range []bool{false, true} {
				columns, depth, multiply := size[0], size[1], MulAdd
				if adjoint {
					multiply = MulAdjointAdd
				}
				b.Run(fmt.Sprintf("%dx%dx%d/adjoint=%v", rows, columns, depth, adjoint), func(b *testing.B) {
					r := rand.New(rand.NewPCG(5, 6))
					x, block, y := random(r, rows*depth), random(r, columns*depth), random(r, rows*columns)
					for b.Loop() {
						multiply(y, x, block, rows, columns, depth, 1)
					}
					b.ReportMetric(float64(8*rows*columns*depth*b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
				})
			}
		}
	}
}

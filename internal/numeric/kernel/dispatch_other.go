//go:build !(amd64 || arm64) || purego

package kernel

func supported() []level { return []level{portable} }

func product(s *Shape, c, a, b, _ []complex128) { productPortable(s, c, a, b) }

func axpy(y []complex128, alpha complex128, x []complex128) { axpyPortable(y, alpha, x) }

func predict(_, _ []float64, _ int, _ []float64) int { return 0 }

func combine([]complex128, []term) int { return 0 }

func band(b *Band, y, x, z []complex128) { bandPortable(b, y, x, z) }

func dot(_, _ []complex128) (sum complex128, done int) { return 0, 0 }

func both(t *Tile, height int, y, x *Strip, sums *Lanes, xAdjoint, _ *Strip, _ int) {
	bothPortable(t, height, y, x, sums, xAdjoint)
}

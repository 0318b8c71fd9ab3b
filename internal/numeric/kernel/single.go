package kernel

// Side is the number of rows and of columns of a Tile.
const Side = 32

// Strip is so many complex numbers in single precision: the real parts, and then the imaginary ones.
type Strip [2][Side]float32

// Tile is a matrix T in single precision, by rows.
type Tile [Side]Strip

// Lanes has a sum for each row of a tile, spread over the lanes of a vector.
type Lanes [Side * 2 * 16]float32

// lanes is the number in a vector.
func lanes() int {
	switch active {
	case avx512:
		return 16
	case avx2:
		return 8
	}
	return 1
}

// Both adds x T to y, and xAdjoint T† to sums, for the first rows of T. Meanwhile it draws one of so many parts of the next tile into the cache.
func (t *Tile) Both(height int, y, x *Strip, sums *Lanes, xAdjoint *Strip, next *Tile, part, parts int) {
	if height < 1 || height > Side {
		panic("a tile has no such height")
	}
	both(t, height, y, x, sums, xAdjoint, &next[part*Side/parts], parts)
}

func bothPortable(t *Tile, height int, y, x *Strip, sums *Lanes, xAdjoint *Strip) {
	for r := range t[:height] {
		xRe, xIm := x[0][r], x[1][r]
		for c, re := range t[r][0] {
			im := t[r][1][c]
			y[0][c] += re*xRe - im*xIm
			y[1][c] += re*xIm + im*xRe
			sums[2*r] += re*xAdjoint[0][c] + im*xAdjoint[1][c]
			sums[2*r+1] += re*xAdjoint[1][c] - im*xAdjoint[0][c]
		}
	}
}

// Drain sets a strip to the sums, and clears those.
func (l *Lanes) Drain(dst *Strip) {
	width := lanes()
	used := l[:2*Side*width]
	for i := range 2 * Side {
		own, sum := used[i*width:][:width], float32(0)
		for ; len(own) >= 8; own = own[8:] {
			sum += (own[0] + own[1]) + (own[2] + own[3]) + ((own[4] + own[5]) + (own[6] + own[7]))
		}
		for _, v := range own {
			sum += v
		}
		dst[i%2][i/2] = sum
	}
	clear(used)
}

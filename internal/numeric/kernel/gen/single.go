package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of kernel.Tile.
const (
	tileSide   = 32
	planeBytes = 4 * tileSide
	rowBytes   = 2 * planeBytes
)

// single emits both products of one vector with a tile in single precision. It works on two vectors of columns at a time, whose
// sums over the rows and whose factors stay in registers. The sums over the columns stay in lanes, one vector for each row and part.
func single(name string, w width) {
	build.TEXT(name, build.NOSPLIT, "func(tile, y, x, lanes, xAdjoint *float32, height int, ahead *float32, aheadStep int)")
	build.Pragma("noescape")
	tile, y, x, lanes, xAdjoint := integer("tile"), integer("y"), integer("x"), integer("lanes"), integer("xAdjoint")
	height, ahead, aheadStep := integer("height"), integer("ahead"), integer("aheadStep")
	load := func(base reg.Register, offset int) reg.VecVirtual {
		v := w.register()
		build.VMOVUPS(operand.Mem{Base: base, Disp: offset}, v)
		return v
	}
	for first := 0; first < planeBytes; first += 2 * w.bytes {
		var sums, factors [2][2]reg.VecVirtual // by vector and part
		for v := range 2 {
			for part := range 2 {
				offset := first + v*w.bytes + part*planeBytes
				sums[v][part], factors[v][part] = load(y, offset), load(xAdjoint, offset)
			}
		}
		row, factor, lane, left, top := clone(tile), clone(x), clone(lanes), clone(height), name+string(rune('a'+first/w.bytes))
		build.Label(top)
		xRe, xIm := w.register(), w.register()
		build.VBROADCASTSS(operand.Mem{Base: factor}, xRe)
		build.VBROADCASTSS(operand.Mem{Base: factor, Disp: planeBytes}, xIm)
		downRe, downIm := load(lane, 0), load(lane, w.bytes)
		for v := range 2 {
			re, im := load(row, first+v*w.bytes), load(row, first+v*w.bytes+planeBytes)
			build.VFMADD231PS(re, xRe, sums[v][0])
			build.VFMADD231PS(re, xIm, sums[v][1])
			build.VFMADD231PS(re, factors[v][0], downRe)
			build.VFMADD231PS(re, factors[v][1], downIm)
			build.VFNMADD231PS(im, xIm, sums[v][0])
			build.VFMADD231PS(im, xRe, sums[v][1])
			build.VFMADD231PS(im, factors[v][1], downRe)
			build.VFNMADD231PS(im, factors[v][0], downIm)
		}
		for offset := 0; offset < 4*w.bytes; offset += lineBytes {
			build.PREFETCHT1(operand.Mem{Base: ahead, Disp: offset})
		}
		build.VMOVUPS(downRe, operand.Mem{Base: lane})
		build.VMOVUPS(downIm, operand.Mem{Base: lane, Disp: w.bytes})
		build.ADDQ(operand.U32(rowBytes), row)
		build.ADDQ(operand.U8(4), factor)
		build.ADDQ(operand.U32(2*w.bytes), lane)
		build.ADDQ(aheadStep, ahead)
		build.DECQ(left)
		build.JNZ(operand.LabelRef(top))
		for v := range 2 {
			for part := range 2 {
				build.VMOVUPS(sums[v][part], operand.Mem{Base: y, Disp: first + v*w.bytes + part*planeBytes})
			}
		}
	}
	build.VZEROUPPER()
	build.RET()
}

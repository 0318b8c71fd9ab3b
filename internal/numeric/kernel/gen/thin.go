package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// thin emits C += A B where A and C are packed and have too few rows to fill a vector. The vectors
// then run along the stored columns of B: along the depth for B itself, and along the columns of C
// for its adjoint. With two rows, each half of a vector serves one row, and both hold the same
// elements of B. The parts of A are the factors, so the sums are B Re(A) and B Im(A).
type thin struct {
	product
	rows   int
	labels int // how many ifFull has made

	// The lanes in use of the last vector of a stored column of B, and of the A or C that goes with it.
	maskB, maskRows reg.Register
}

// VSHUFF64X2 patterns, which pick four complex numbers.
const (
	pick0011 = operand.U8(0x50)
	pick0101 = operand.U8(0x44)
	pick0213 = operand.U8(0xd8)
	pickEven = operand.U8(0x88)
	pickOdd  = operand.U8(0xdd)
)

const (
	elementBytes = 16
	lineBytes    = 64
)

// timesI are the signs that multiply a number by i, once its parts are exchanged.
var timesI operand.Mem

// thinProducts emits both forms for each width that one or two rows do not fill.
func thinProducts() {
	timesI = build.GLOBL("timesI", build.RODATA|build.NOPTR)
	build.DATA(0, operand.F64(-1))
	build.DATA(8, operand.F64(1))
	for _, t := range []thin{
		{product: product{name: "Z1", width: zmm, vectors: 8, columns: 8}, rows: 1},
		{product: product{name: "Z2", width: zmm, vectors: 8, columns: 8}, rows: 2},
		{product: product{name: "Y1", width: ymm, vectors: 6, columns: 4}, rows: 1},
	} {
		t.start("thin")
		for columns := t.columns; columns >= 1; columns /= 2 {
			t.alongDepth(columns)
		}
		t.finish()

		t.start("thinAdjoint")
		t.alongColumns(t.vectors, false)
		for vectors := t.vectors; vectors >= 1; vectors-- {
			t.alongColumns(vectors, true)
		}
		t.finish()
	}
}

// span is the number of elements of B in a vector.
func (t *thin) span() int { return t.bytes / elementBytes / t.rows }

func (t *thin) start(form string) {
	t.enter(form + t.name)
	t.maskB = t.loadMask(fieldMaskB)
	t.maskRows = t.maskB
	if t.rows > 1 {
		t.maskRows = t.loadMask(fieldMask)
	}
}

func (t *thin) finish() {
	build.VZEROUPPER()
	build.RET()
}

func (t *thin) loadMask(field int) reg.Register {
	if t.bytes == 64 {
		mask := build.K()
		build.KMOVW(t.field(field), mask)
		return mask
	}
	return t.load(field)
}

// ifFull moves a whole vector if the mask has its upper half. AVX2 has masked moves, but their stores
// are slow on AMD, and QEMU faults on their unused lanes.
func (t *thin) ifFull(mask reg.Register, from, to operand.Op) {
	t.labels++
	skip := fmt.Sprint("half", t.labels)
	build.TESTQ(operand.U32(0b1100), mask)
	build.JZ(operand.LabelRef(skip))
	build.VMOVUPD(from, to)
	build.Label(skip)
}

// readLanes loads a vector. For the last one, lanes outside the mask are not read and become zero.
func (t *thin) readLanes(m operand.Mem, mask reg.Register, last bool) reg.VecVirtual {
	v := t.register()
	switch {
	case !last:
		build.VMOVUPD(m, v)
	case t.bytes == 64:
		build.VMOVUPD_Z(m, mask, v)
	default:
		build.VXORPD(v, v, v) // tells avo that the upper half is not live
		build.VMOVUPD(m, v.AsX())
		t.ifFull(mask, m, v)
	}
	return v
}

// writeLanes stores a vector of C.
func (t *thin) writeLanes(v reg.VecVirtual, m operand.Mem, last bool) {
	switch {
	case !last:
		build.VMOVUPD(v, m)
	case t.bytes == 64:
		build.VMOVUPD(v, t.maskRows, m)
	default:
		build.VMOVUPD(v.AsX(), m)
		t.ifFull(t.maskRows, v, m)
	}
}

// multiply adds the elements of B at m, times the parts of A, to two sums.
func (t *thin) multiply(m operand.Mem, last bool, aRe, aIm, re, im reg.VecVirtual) {
	var b reg.VecVirtual
	switch {
	case t.rows == 1:
		b = t.readLanes(m, t.maskB, last)
	case last:
		// Half a vector is loaded, because lanes outside the mask are slow where they reach an unmapped page.
		b = t.register()
		build.VMOVUPD_Z(m, t.maskB, reg.Y31)
		build.VSHUFF64X2(pick0101, reg.Z31, reg.Z31, b)
	default:
		b = t.register()
		build.VBROADCASTF64X4(m, b)
	}
	build.VFMADD231PD(b, aRe, re)
	build.VFMADD231PD(b, aIm, im)
}

// parts repeats the real parts of a vector in one register, and the imaginary parts in another.
func (t *thin) parts(a reg.VecVirtual) (re, im reg.VecVirtual) {
	re, im = t.register(), t.register()
	build.VUNPCKLPD(a, a, re)
	build.VUNPCKHPD(a, a, im)
	return re, im
}

// prefetch is for a turn that reads so many elements of B. It leaves no gap as long as the memory
// ahead is at most half the size of B.
func (t *thin) prefetch(elements int, step reg.Register) {
	for offset := 0; offset < elements*elementBytes/2; offset += lineBytes {
		build.PREFETCHT1(operand.Mem{Base: t.ahead, Disp: offset})
	}
	build.ADDQ(step, t.ahead)
}

// alongDepth emits the loop over the given number of columns at a time. Term k goes to the partial
// sum k mod span, whatever the depth and the number of columns are.
func (t *thin) alongDepth(columns int) {
	top, inner := fmt.Sprint("group", columns), fmt.Sprint("depth", columns)
	tail, done := fmt.Sprint("tail", columns), fmt.Sprint("done", columns)
	build.Label(top)
	build.CMPQ(t.remaining, operand.U8(columns))
	build.JL(operand.LabelRef(done))

	re, im := t.zeros(columns), t.zeros(columns)
	a, depth, step, b := t.load(fieldA), t.load(fieldDepth), t.aheadStep(columns*t.span()), t.columnsOfB(columns)
	turn := func(last bool) {
		factors := t.readLanes(operand.Mem{Base: a}, t.maskRows, last)
		if t.rows == 2 {
			build.VSHUFF64X2(pick0213, factors, factors, factors)
		}
		aRe, aIm := t.parts(factors)
		t.prefetch(columns*t.span(), step)
		for j := range columns {
			t.multiply(b.at(j), last, aRe, aIm, re[j], im[j])
		}
	}
	build.SUBQ(operand.U8(t.span()), depth)
	build.JLE(operand.LabelRef(tail))
	build.Label(inner)
	turn(false)
	build.ADDQ(operand.U8(t.bytes), a)
	b.advance(operand.U8(t.span() * elementBytes))
	build.SUBQ(operand.U8(t.span()), depth)
	build.JG(operand.LabelRef(inner))
	build.Label(tail)
	turn(true)

	signs := t.broadcastPair(timesI)
	for j := range columns {
		build.VPERMILPD(operand.U8(t.swap), im[j], im[j])
		build.VFMADD231PD(im[j], signs, re[j])
	}
	for partial := t.span(); partial > 1; partial /= 2 {
		re = t.fold(re)
	}
	t.addToC(re, columns*t.rows*elementBytes)
	build.LEAQ(operand.Mem{Base: t.b, Index: b.stride, Scale: uint8(columns)}, t.b)
	build.SUBQ(operand.U8(columns), t.remaining)
	build.JMP(operand.LabelRef(top))
	build.Label(done)
}

// fold adds neighbouring complex numbers, which halves the length of a list of vectors. A single
// vector has the result in its lower half.
func (t *thin) fold(list []reg.VecVirtual) (folded []reg.VecVirtual) {
	for i := 0; i < len(list); i += 2 {
		low, high, even, odd := list[i], list[min(i+1, len(list)-1)], t.register(), t.register()
		if t.bytes == 64 {
			build.VSHUFF64X2(pickEven, high, low, even)
			build.VSHUFF64X2(pickOdd, high, low, odd)
		} else {
			build.VPERM2F128(operand.U8(0x20), high, low, even)
			build.VPERM2F128(operand.U8(0x31), high, low, odd)
		}
		build.VADDPD(odd, even, even)
		folded = append(folded, even)
	}
	return folded
}

// addToC scales the first bytes of a list of vectors, adds them to C, and moves on in C.
func (t *thin) addToC(list []reg.VecVirtual, bytes int) {
	scale := t.broadcastPair(t.field(fieldScale))
	for i, v := range list {
		sum, factor, c := reg.Register(v), reg.Register(scale), operand.Mem{Base: t.c, Disp: i * t.bytes}
		switch bytes {
		case 16:
			sum, factor = v.AsX(), scale.AsX()
		case 32:
			sum, factor = v.AsY(), scale.AsY()
		}
		build.VFMADD213PD(c, factor, sum)
		build.VMOVUPD(sum, c)
	}
	build.ADDQ(operand.U32(bytes), t.c)
}

// alongColumns emits the loop over the given number of vectors of C at a time. The last pass takes
// all columns that are left, since a narrow one would wait for its few sums.
func (t *thin) alongColumns(vectors int, last bool) {
	columns, name := vectors*t.span(), fmt.Sprint("last", vectors)
	tooFew := columns - t.span()
	if !last {
		name, tooFew = "whole", columns
	}
	build.Label(name)
	build.CMPQ(t.remaining, operand.U8(tooFew))
	build.JLE(operand.LabelRef(name + "done"))

	re, im := t.zeros(vectors), t.zeros(vectors)
	a, depth, step := t.load(fieldA), t.load(fieldDepth), t.aheadStep(columns)
	b, stride := clone(t.b), t.load(fieldDepthStrideB)
	build.Label(name + "depth")
	aRe, aIm := t.columnOfA(operand.Mem{Base: a})
	t.prefetch(columns, step)
	for v := range vectors {
		t.multiply(operand.Mem{Base: b, Disp: v * t.span() * elementBytes}, last && v == vectors-1, aRe, aIm, re[v], im[v])
	}
	build.ADDQ(operand.U8(t.rows*elementBytes), a)
	build.ADDQ(stride, b)
	build.DECQ(depth)
	build.JNZ(operand.LabelRef(name + "depth"))

	// Regrouped into A Re(B) and A Im(B), the sums give the same bits as those of product.
	for v := range vectors {
		if t.rows == 2 {
			build.VSHUFF64X2(pick0213, re[v], re[v], re[v])
			build.VSHUFF64X2(pick0213, im[v], im[v], im[v])
		}
		low := t.register()
		build.VUNPCKLPD(im[v], re[v], low)
		build.VUNPCKHPD(re[v], im[v], im[v])
		re[v] = low
	}
	direct, crossed := t.broadcastPair(t.field(fieldScale)), t.broadcastPair(t.field(fieldScale+16))
	for v := range vectors {
		c, masked := operand.Mem{Base: t.c, Disp: v * t.bytes}, last && v == vectors-1
		sum := t.readLanes(c, t.maskRows, masked)
		build.VFMADD231PD(re[v], direct, sum)
		build.VFMADD231PD(im[v], crossed, sum)
		t.writeLanes(sum, c, masked)
	}
	if last {
		t.finish()
	} else {
		build.ADDQ(operand.U32(vectors*t.bytes), t.c)
		build.ADDQ(operand.U32(columns*elementBytes), t.b)
		build.SUBQ(operand.U8(columns), t.remaining)
		build.JMP(operand.LabelRef(name))
	}
	build.Label(name + "done")
}

// columnOfA spreads the parts of each row over the lanes that serve it.
func (t *thin) columnOfA(m operand.Mem) (re, im reg.VecVirtual) {
	if t.rows == 1 {
		return t.broadcast(m), t.broadcast(m.Offset(8))
	}
	a := t.register()
	build.VBROADCASTF64X4(m, a)
	build.VSHUFF64X2(pick0011, a, a, a)
	return t.parts(a)
}

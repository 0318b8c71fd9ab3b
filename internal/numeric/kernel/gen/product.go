package main

import (
	"fmt"
	"math/bits"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// product emits C += A B for one band of rows. A column of A stays interleaved in
// vector registers; the real and imaginary parts of B are broadcast into separate
// accumulators, which are combined once per column of C. B is therefore read with any
// strides, and one routine serves both B and its adjoint.
type product struct {
	name string
	width
	vectors int // registers per column of A
	columns int // columns of C held in registers

	args, c, b, remaining, ahead reg.Register
	mask                         reg.OpmaskVirtual // lanes of the last vector; AVX-512 only
}

// Words of kernel.operands.
const (
	fieldC = 8 * iota
	fieldA
	fieldB
	fieldStrideC
	fieldStrideA
	fieldDepthStrideB
	fieldColumnStrideB
	fieldColumns
	fieldDepth
	fieldMask
	fieldMaskB
	fieldAhead
	fieldAheadRate
	fieldScale
)

func (p product) field(offset int) operand.Mem { return operand.Mem{Base: p.args, Disp: offset} }

func (p product) load(offset int) reg.Register {
	r := build.GP64()
	build.MOVQ(p.field(offset), r)
	return r
}

// aheadStep is the advance of the prefetch in a turn that reads so many elements of B.
func (p product) aheadStep(elements int) reg.Register {
	r := build.GP64()
	build.IMUL3Q(operand.U8(elements), p.field(fieldAheadRate), r)
	return r
}

// enter starts a function of the operands.
func (p *product) enter(name string) {
	build.TEXT(name, build.NOSPLIT, "func(operands *byte)")
	build.Pragma("noescape")
	p.args = integer("operands")
	p.c, p.b = p.load(fieldC), p.load(fieldB)
	p.remaining, p.ahead = p.load(fieldColumns), p.load(fieldAhead)
}

func (p product) emit() {
	p.enter(p.name)
	if p.bytes == 64 {
		p.mask = build.K()
		build.KMOVW(p.field(fieldMask), p.mask)
	}
	for columns := p.columns; columns >= 1; columns = 1 << bits.Len(uint(columns-1)) / 2 {
		p.group(columns)
	}
	build.VZEROUPPER()
	build.RET()
}

// read loads vector v of the column at base.
func (p product) read(base reg.Register, v int) reg.VecVirtual {
	r, m := p.register(), operand.Mem{Base: base, Disp: v * p.bytes}
	if p.mask != nil && v == p.vectors-1 {
		build.VMOVUPD_Z(m, p.mask, r)
	} else {
		build.VMOVUPD(m, r)
	}
	return r
}

// write stores vector v of the column at base.
func (p product) write(r reg.VecVirtual, base reg.Register, v int) {
	m := operand.Mem{Base: base, Disp: v * p.bytes}
	if p.mask != nil && v == p.vectors-1 {
		build.VMOVUPD(r, p.mask, m)
	} else {
		build.VMOVUPD(r, m)
	}
}

func (p product) zeros(count int) []reg.VecVirtual {
	sums := make([]reg.VecVirtual, count)
	for i := range sums {
		sums[i] = p.register()
		build.VXORPD(sums[i], sums[i], sums[i])
	}
	return sums
}

// cursor addresses one element in each of up to eight columns of B.
type cursor struct {
	bases          []reg.Register // one for four columns
	stride, triple reg.Register
}

func (p product) columnsOfB(columns int) cursor {
	b := cursor{[]reg.Register{clone(p.b)}, p.load(fieldColumnStrideB), build.GP64()}
	build.LEAQ(operand.Mem{Base: b.stride, Index: b.stride, Scale: 2}, b.triple)
	if columns > 4 {
		b.bases = append(b.bases, build.GP64())
		build.LEAQ(operand.Mem{Base: p.b, Index: b.stride, Scale: 4}, b.bases[1])
	}
	return b
}

func (b cursor) at(column int) operand.Mem {
	element := []operand.Mem{{}, {Index: b.stride, Scale: 1}, {Index: b.stride, Scale: 2}, {Index: b.triple, Scale: 1}}[column%4]
	element.Base = b.bases[column/4]
	return element
}

func (b cursor) advance(bytes operand.Op) {
	for _, base := range b.bases {
		build.ADDQ(bytes, base)
	}
}

// group emits the loop that handles the given number of columns at a time.
func (p product) group(columns int) {
	top, inner, done := fmt.Sprint("group", columns), fmt.Sprint("depth", columns), fmt.Sprint("done", columns)
	build.Label(top)
	build.CMPQ(p.remaining, operand.U8(columns))
	build.JL(operand.LabelRef(done))

	re, im := p.zeros(columns*p.vectors), p.zeros(columns*p.vectors)
	a, depth, b := p.load(fieldA), p.load(fieldDepth), p.columnsOfB(columns)
	strideA, depthStride, aheadStep := p.load(fieldStrideA), p.load(fieldDepthStrideB), p.aheadStep(columns)

	build.Label(inner)
	column := make([]reg.VecVirtual, p.vectors)
	for v := range column {
		column[v] = p.read(a, v)
	}
	build.PREFETCHT1(operand.Mem{Base: p.ahead})
	for j := range columns {
		for part, sums := range [][]reg.VecVirtual{re, im} {
			factor := p.broadcast(b.at(j).Offset(8 * part))
			for v := range column {
				build.VFMADD231PD(factor, column[v], sums[j*p.vectors+v])
			}
		}
	}
	build.ADDQ(strideA, a)
	build.ADDQ(aheadStep, p.ahead)
	b.advance(depthStride)
	build.DECQ(depth)
	build.JNZ(operand.LabelRef(inner))

	direct, crossed := p.broadcastPair(p.field(fieldScale)), p.broadcastPair(p.field(fieldScale+16))
	for j := range columns {
		for v := range p.vectors {
			i, sum := j*p.vectors+v, p.read(p.c, v)
			build.VPERMILPD(operand.U8(p.swap), im[i], im[i])
			build.VFMADD231PD(re[i], direct, sum)
			build.VFMADD231PD(im[i], crossed, sum)
			p.write(sum, p.c, v)
		}
		build.ADDQ(p.field(fieldStrideC), p.c)
	}
	if columns == 3 {
		build.ADDQ(b.triple, p.b)
	} else {
		build.LEAQ(operand.Mem{Base: p.b, Index: b.stride, Scale: uint8(columns)}, p.b)
	}
	build.SUBQ(operand.U8(columns), p.remaining)
	build.JMP(operand.LabelRef(top))
	build.Label(done)
}

// Command gen writes the amd64 assembly of package kernel. It is a module of its
// own so that the library does not depend on avo.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// width is a vector register class.
type width struct {
	bytes    int
	register func() reg.VecVirtual
	swap     uint64 // VPERMILPD pattern that exchanges real and imaginary parts
}

var (
	xmm = width{16, build.XMM, 0x01}
	ymm = width{32, build.YMM, 0x05}
	zmm = width{64, build.ZMM, 0x55}
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	product{name: "productZ2", width: zmm, vectors: 2, columns: 4}.emit()
	product{name: "productZ1", width: zmm, vectors: 1, columns: 8}.emit()
	product{name: "productY2", width: ymm, vectors: 2, columns: 3}.emit()
	product{name: "productY1", width: ymm, vectors: 1, columns: 4}.emit()
	product{name: "productX1", width: xmm, vectors: 1, columns: 4}.emit()
	thinProducts()
	axpy("axpyZ", zmm)
	axpy("axpyY", ymm)
	combine("combineZ", zmm)
	combine("combineY", ymm)
	band("bandZ", zmm)
	band("bandY", ymm)
	single("singleZ", zmm)
	single("singleY", ymm)
	dot()
	predict()
	build.Generate()
}

// integer loads an integer or pointer parameter.
func integer(name string) reg.Register {
	return build.Load(build.Param(name), build.GP64())
}

// clone copies a general register.
func clone(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

// broadcast fills a vector with the float64 at m.
func (w width) broadcast(m operand.Mem) reg.VecVirtual {
	v := w.register()
	if w.bytes == 16 {
		build.VMOVDDUP(m, v)
	} else {
		build.VBROADCASTSD(m, v)
	}
	return v
}

// broadcastPair fills a vector with the two float64 at m.
func (w width) broadcastPair(m operand.Mem) reg.VecVirtual {
	v := w.register()
	switch w.bytes {
	case 16:
		build.VMOVUPD(m, v)
	case 32:
		build.VBROADCASTF128(m, v)
	default:
		build.VBROADCASTF32X4(m, v)
	}
	return v
}

// stretches emits a loop over a list for each of some numbers of vectors, and last for single elements. So an element
// gets the same arithmetic wherever it lies. body works at the byte offset, and end is the length in bytes.
func stretches(w width, counts []int, end reg.Register, body func(name string, w width, vectors int, offset reg.Register)) {
	offset, reach := build.GP64(), build.GP64()
	build.XORQ(offset, offset)
	for i := range len(counts) + 1 {
		own, vectors, name := xmm, 1, fmt.Sprint("stretch", i)
		if i < len(counts) {
			own, vectors = w, counts[i]
		}
		build.Label(name)
		build.LEAQ(operand.Mem{Base: offset, Disp: vectors * own.bytes}, reach)
		build.CMPQ(reach, end)
		build.JG(operand.LabelRef(name + "done"))
		body(name, own, vectors, offset)
		build.MOVQ(reach, offset)
		build.JMP(operand.LabelRef(name))
		build.Label(name + "done")
	}
	build.VZEROUPPER()
	build.RET()
}

// lanes is a register at this width, which is at most its own.
func (w width) lanes(v reg.VecVirtual) reg.Register {
	if w.bytes == xmm.bytes {
		return v.AsX()
	}
	return v
}

// axpy emits y += alpha x.
func axpy(name string, w width) {
	build.TEXT(name, build.NOSPLIT, "func(y, x *complex128, bytes int, alpha *[4]float64)")
	build.Pragma("noescape")
	y, x, end, alpha := integer("y"), integer("x"), integer("bytes"), integer("alpha")
	re := w.broadcastPair(operand.Mem{Base: alpha})
	im := w.broadcastPair(operand.Mem{Base: alpha, Disp: 16})
	stretches(w, []int{1}, end, func(_ string, w width, _ int, offset reg.Register) {
		source, sum, at := w.register(), w.register(), operand.Mem{Base: y, Index: offset, Scale: 1}
		build.VMOVUPD(operand.Mem{Base: x, Index: offset, Scale: 1}, source)
		build.VMOVUPD(at, sum)
		build.VFMADD231PD(source, w.lanes(re), sum)
		build.VPERMILPD(operand.U8(w.swap), source, source)
		build.VFMADD231PD(source, w.lanes(im), sum)
		build.VMOVUPD(sum, at)
	})
}

// combine emits y = Σ alpha_k x_k. A term is kernel.term: a pointer and the four factors of axpy.
func combine(name string, w width) {
	build.TEXT(name, build.NOSPLIT, "func(y *complex128, bytes int, terms *byte, count int)")
	build.Pragma("noescape")
	y, end, terms, count := integer("y"), integer("bytes"), integer("terms"), integer("count")
	stretches(w, []int{4, 1}, end, func(name string, w width, vectors int, offset reg.Register) {
		sums := product{width: w}.zeros(vectors)
		term, left, x := clone(terms), clone(count), build.GP64()
		build.Label(name + "term")
		build.MOVQ(operand.Mem{Base: term}, x)
		re, im := w.broadcastPair(operand.Mem{Base: term, Disp: 8}), w.broadcastPair(operand.Mem{Base: term, Disp: 24})
		for v, sum := range sums {
			source, at := w.register(), operand.Mem{Base: x, Index: offset, Scale: 1, Disp: v * w.bytes}
			build.VMOVUPD(at, source)
			build.PREFETCHT0(at.Offset(512))
			build.VFMADD231PD(source, re, sum)
			build.VPERMILPD(operand.U8(w.swap), source, source)
			build.VFMADD231PD(source, im, sum)
		}
		build.ADDQ(operand.U8(40), term)
		build.DECQ(left)
		build.JNZ(operand.LabelRef(name + "term"))
		for v, sum := range sums {
			build.VMOVUPD(sum, operand.Mem{Base: y, Index: offset, Scale: 1, Disp: v * w.bytes})
		}
	})
}

// band emits y_j += Σ_d x_(j+d) z_(j + d stride), with the factors of kernel.operands for the two parts of z.
func band(name string, w width) {
	build.TEXT(name, build.NOSPLIT, "func(y, x, z *complex128, bytes, strideBytes, count int, scale *[4]float64)")
	build.Pragma("noescape")
	y, x, z, end := integer("y"), integer("x"), integer("z"), integer("bytes")
	stride, count, scale := integer("strideBytes"), integer("count"), integer("scale")
	stretches(w, []int{4, 1}, end, func(name string, w width, vectors int, offset reg.Register) {
		re, im := product{width: w}.zeros(vectors), product{width: w}.zeros(vectors)
		first, second, left := clone(x), clone(z), clone(count)
		build.Label(name + "term")
		for v := range vectors {
			a, b, part := w.register(), w.register(), w.register()
			build.VMOVUPD(operand.Mem{Base: first, Index: offset, Scale: 1, Disp: v * w.bytes}, a)
			build.VMOVUPD(operand.Mem{Base: second, Index: offset, Scale: 1, Disp: v * w.bytes}, b)
			build.VUNPCKLPD(b, b, part)
			build.VFMADD231PD(a, part, re[v])
			build.VUNPCKHPD(b, b, b)
			build.VFMADD231PD(a, b, im[v])
		}
		build.ADDQ(operand.U8(elementBytes), first)
		build.ADDQ(stride, second)
		build.DECQ(left)
		build.JNZ(operand.LabelRef(name + "term"))
		direct, crossed := w.broadcastPair(operand.Mem{Base: scale}), w.broadcastPair(operand.Mem{Base: scale, Disp: 16})
		for v := range vectors {
			sum, at := w.register(), operand.Mem{Base: y, Index: offset, Scale: 1, Disp: v * w.bytes}
			build.VMOVUPD(at, sum)
			build.VPERMILPD(operand.U8(w.swap), im[v], im[v])
			build.VFMADD231PD(re[v], direct, sum)
			build.VFMADD231PD(im[v], crossed, sum)
			build.VMOVUPD(sum, at)
		}
	})
}

// predict emits dst[i] = Σ_k weights[k] src[i - k stride], sixteen elements at a time. It
// rounds each product before adding it, as the portable code does.
func predict() {
	build.TEXT("predictY", build.NOSPLIT, "func(dst, src *float64, groups, strideBytes int, weights *float64, order int)")
	build.Pragma("noescape")
	dst, src, groups := integer("dst"), integer("src"), integer("groups")
	stride, weights, order := integer("strideBytes"), integer("weights"), integer("order")
	build.Label("group")
	sums := product{width: ymm}.zeros(4)
	from, weight, left := clone(src), clone(weights), clone(order)
	build.Label("term")
	w := ymm.broadcast(operand.Mem{Base: weight})
	for v, sum := range sums {
		term := build.YMM()
		build.VMULPD(operand.Mem{Base: from, Disp: 32 * v}, w, term)
		build.VADDPD(term, sum, sum)
	}
	build.SUBQ(stride, from)
	build.ADDQ(operand.U8(8), weight)
	build.DECQ(left)
	build.JNZ(operand.LabelRef("term"))
	for v, sum := range sums {
		build.VMOVUPD(sum, operand.Mem{Base: dst, Disp: 32 * v})
	}
	build.ADDQ(operand.U32(128), src)
	build.ADDQ(operand.U32(128), dst)
	build.DECQ(groups)
	build.JNZ(operand.LabelRef("group"))
	build.VZEROUPPER()
	build.RET()
}

// dot emits the sums of x Re(z) and of x Im(z), each in the lanes of one AVX2 vector, for groups of eight elements.
func dot() {
	build.TEXT("dotY", build.NOSPLIT, "func(sums *[4]complex128, x, z *complex128, groups int)")
	build.Pragma("noescape")
	sums, x, z, groups := integer("sums"), integer("x"), integer("z"), integer("groups")
	const vectors = 4
	re, im := product{width: ymm}.zeros(vectors), product{width: ymm}.zeros(vectors)
	build.Label("group")
	for v := range vectors {
		a, b, part := build.YMM(), build.YMM(), build.YMM()
		build.VMOVUPD(operand.Mem{Base: x, Disp: v * ymm.bytes}, a)
		build.VMOVUPD(operand.Mem{Base: z, Disp: v * ymm.bytes}, b)
		build.VUNPCKLPD(b, b, part)
		build.VFMADD231PD(a, part, re[v])
		build.VUNPCKHPD(b, b, b)
		build.VFMADD231PD(a, b, im[v])
	}
	build.ADDQ(operand.U32(vectors*ymm.bytes), x)
	build.ADDQ(operand.U32(vectors*ymm.bytes), z)
	build.DECQ(groups)
	build.JNZ(operand.LabelRef("group"))
	for i, list := range [2][]reg.VecVirtual{re, im} {
		for _, v := range list[1:] {
			build.VADDPD(v, list[0], list[0])
		}
		build.VMOVUPD(list[0], operand.Mem{Base: sums, Disp: i * ymm.bytes})
	}
	build.VZEROUPPER()
	build.RET()
}

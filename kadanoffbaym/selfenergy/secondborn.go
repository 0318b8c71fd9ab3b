package selfenergy

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// SecondBorn is the self-energy to second order, with the direct and the exchange diagram.
// With w_ii = U_i and w_ij = V_ij, and for spins that are alike,
//
//	Σ_ij = Σ_kl w_ik(z) w_jl(z') Ḡ_lk (2 G_ij G_kl - G_il G_kj)
//
// Without V that is U_i U_j G_ij² Ḡ_ji. It also takes the general integrals of a molecule.
type SecondBorn struct{}

// Guarantees implements SelfEnergy.
func (SecondBorn) Guarantees() propagate.Laws { return propagate.Conserving }

// Evaluate implements Local.
func (SecondBorn) Evaluate(sigma contour.Matrix, p *Pair) {
	if p.Left.Interaction.Integrals != nil {
		molecular(sigma, p)
		return
	}
	direct(sigma, p)
	subtractExchange(sigma, p)
}

// contract returns Σ_k w_ik x[k stride].
func contract(w model.Interaction, i int, x []complex128, stride int) complex128 {
	sum := linalg.Scaled(w.U[i], x[i*stride])
	for _, c := range w.Couplings(i) {
		sum += linalg.Scaled(c.Value, x[c.Site*stride])
	}
	return sum
}

// direct sets Σ_ij = G_ij (w P w)_ij, with the bubble P_kl = G_kl Ḡ_lk of both spins.
func direct(sigma contour.Matrix, p *Pair) {
	n, bubble, half := sigma.N, p.Scratch(0), p.Scratch(1)
	for l := range n {
		for k := range n {
			bubble.Set(k, l, p.Forward.At(k, l)*p.Backward.At(l, k)+p.OppositeForward.At(k, l)*p.OppositeBackward.At(l, k))
		}
		for i := range n {
			half.Set(i, l, contract(p.Left.Interaction, i, bubble.Data[l*n:], 1))
		}
	}
	for j := range n {
		for i := range n {
			sigma.Set(i, j, p.Forward.At(i, j)*contract(p.Right.Interaction, j, half.Data[i:], n))
		}
	}
}

// subtractExchange does the sum over the partners k of each site i as one matrix product, so
// it costs N³ times their number.
func subtractExchange(sigma contour.Matrix, p *Pair) {
	n, a, b, product := sigma.N, p.Scratch(0), p.Scratch(1), p.Scratch(2)
	for i := range n {
		partners := p.Left.Interaction.Couplings(i)
		for m := range len(partners) + 1 {
			k := model.Coupling{Site: i, Value: p.Left.Interaction.U[i]}
			if m > 0 {
				k = partners[m-1]
			}
			for l := range n {
				a.Set(l, m, linalg.Scaled(k.Value, p.Forward.At(i, l)*p.Backward.At(l, k.Site)))
				b.Set(m, l, p.Forward.At(k.Site, l))
			}
		}
		clear(product.Data)
		shape := kernel.Shape{Rows: n, Columns: n, Depth: len(partners) + 1, StrideC: n, StrideA: n, StrideB: n, Scale: 1}
		kernel.Product(&shape, product.Data, a.Data, b.Data, nil)
		for j := range n {
			sigma.Data[i+j*n] -= contract(p.Right.Interaction, j, product.Data[j*n:], 1)
		}
	}
}

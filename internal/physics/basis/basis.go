// Package basis says what the rows and the blocks of a one-particle matrix are.
//
// Green functions, density matrices and fields are lists of N x N blocks: one for each k point of each sector.
// Spins that never mix lie in different sectors, so a run pays only for the freedom that it uses.
package basis

import "github.com/keldysh-go/keldysh/model"

// Kind is the way in which the two spins are stored.
type Kind int

// The kinds.
const (
	Restricted Kind = iota // one sector over the sites, which stands for both spins
	Collinear              // a sector for each spin
	Spinor                 // one sector, with the rows c↑ and c↓ of each site in turn
	Nambu                  // one sector, with the rows c↑ and c†↓ of each site in turn
)

// The spins, as indices.
const (
	Up = iota
	Down
)

// Basis is the layout of one run. It keeps tables, so each goroutine needs its own.
type Basis struct {
	Kind             Kind
	Sites, N         int // of a cell, and the rows of a block
	Sectors, Momenta int // both are at least 1

	mesh   []int
	phases map[[3]int][]complex128
}

// KindOf returns the smallest kind that holds a run. None holds both pairs and transverse spins.
func KindOf(m *model.Model, initial model.Initial) Kind { return KindFor(initial.Freedom(m)) }

// KindFor is KindOf for a given freedom.
func KindFor(f model.Freedom) Kind {
	switch {
	case f.Transverse:
		return Spinor
	case f.Pairs:
		return Nambu
	case f.Spins:
		return Collinear
	}
	return Restricted
}

// New returns the basis of a model.
func New(m *model.Model, kind Kind) *Basis {
	b := Finite(m.Sites(), kind)
	b.Momenta, b.mesh = max(1, m.Momenta()), m.KPoints()
	return b
}

// Finite returns the basis of so many sites, without k points.
func Finite(sites int, kind Kind) *Basis {
	b := &Basis{Kind: kind, Sites: sites, N: sites, Sectors: 1, Momenta: 1, phases: map[[3]int][]complex128{}}
	if kind == Collinear {
		b.Sectors = 2
	}
	if b.Mixed() {
		b.N *= 2
	}
	return b
}

// Mixed reports whether both spins share a block, and so can be coherent.
func (b *Basis) Mixed() bool { return b.Kind == Spinor || b.Kind == Nambu }

// Polarised reports whether the two spins may differ.
func (b *Basis) Polarised() bool { return b.Kind != Restricted }

// Spins is the number of spins that are stored.
func (b *Basis) Spins() int {
	if b.Polarised() {
		return 2
	}
	return 1
}

// Copies is the number of equal sectors that each stored sector stands for.
func (b *Basis) Copies() float64 { return 2 / float64(b.Spins()) }

// Blocks is the number of blocks in a list.
func (b *Basis) Blocks() int { return b.Sectors * b.Momenta }

// Size is the number of elements in a list.
func (b *Basis) Size() int { return b.Blocks() * b.N * b.N }

// Weight is the weight of one block in a sum over both spins, per cell.
func (b *Basis) Weight() float64 { return b.Copies() / float64(b.Momenta) }

// Block returns one block of a list.
func (b *Basis) Block(list []complex128, sector, k int) []complex128 {
	return list[(sector*b.Momenta+k)*b.N*b.N:][:b.N*b.N]
}

// Sector is the sector that holds a spin.
func (b *Basis) Sector(spin int) int { return spin % b.Sectors }

// Row is the row of a site and a spin, within the sector of that spin.
func (b *Basis) Row(site, spin int) int {
	if b.Mixed() {
		return 2*site + spin
	}
	return site
}

// Site is the site of a row.
func (b *Basis) Site(row int) int {
	if b.Mixed() {
		return row / 2
	}
	return row
}

// Charge is +1 if the rows of a spin are electrons, and -1 if they are holes.
func (b *Basis) Charge(spin int) float64 {
	if b.Kind == Nambu && spin == Down {
		return -1
	}
	return 1
}

// RowCharge is the Charge of a row.
func (b *Basis) RowCharge(row int) float64 { return b.Charge(row % 2) }

// Charges returns the charge of every row.
func (b *Basis) Charges() []float64 {
	charges := make([]float64, b.N)
	for row := range charges {
		charges[row] = b.RowCharge(row)
	}
	return charges
}

// At is the position in a block of the element between two sites with their spins.
func (b *Basis) At(i, spinI, j, spinJ int) int { return b.Row(i, spinI) + b.N*b.Row(j, spinJ) }

// Angle is the phase that exp(-i Σ angle_i n_i) takes off a row.
func (b *Basis) Angle(angles []float64, row int) float64 {
	return b.RowCharge(row) * angles[b.Site(row)]
}

// SpinOf names the electrons of a sector. It is Both if there is only one.
func (b *Basis) SpinOf(sector int) model.Spin { return model.Spin(b.Sectors - 1 - 2*sector) }

// BlockOf is the position in a list of the block of such electrons at a k point.
func (b *Basis) BlockOf(spin model.Spin, k int) int { return max(0, -int(spin))*b.Momenta + k }

// SpinLabel is the column spin of a sheet: the spin of a sector, or the kind of the rows where the spins mix. It is empty if they are alike.
func (b *Basis) SpinLabel(sector int) string {
	return [...]string{Restricted: "", Collinear: [2]string{"up", "down"}[sector], Spinor: "spinor", Nambu: "nambu"}[b.Kind]
}

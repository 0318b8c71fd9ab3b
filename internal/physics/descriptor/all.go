package descriptor

import "github.com/keldysh-go/keldysh/internal/physics/channel"

const (
	states     = Spin | Occupations
	reservoirs = Leads | Chains | Bath
	continua   = reservoirs | PhononBath | Crystal | Bethe // have no finite many-body state
	materials  = Shells | Spinors | Pairing
	lattices   = Intersite | states | materials | continua | Phonons
	anyFinite  = Intersite | states | materials | Molecule
	noChain    = Molecule | continua
	meanField  = "hartree-fock"
)

func notStationary(method string) string {
	return "the initial state of " + method + " is not the stationary point of a functional; kbe and dmft have one"
}

// Exact is the many-body solution.
var Exact = Descriptor{
	Method: "exact", Takes: anyFinite, Meaningless: continua,
	Green: ManyBody, Range: Range{Correlated: true}, NoFunctional: notStationary("exact"),
}

// KadanoffBaym is the two-time method with a channel. Nil is Hartree-Fock.
func KadanoffBaym(c *channel.Channel) Descriptor {
	d := Descriptor{Method: "kbe", Name: meanField, Takes: lattices | Molecule, Green: Stored}
	if c != nil {
		d.Name, d.Range = c.Name, Range{Correlated: true, Weak: c.Weak}
		d.Takes &^= lacks(c)
	}
	return d
}

// lacks is the bases that a channel is not written for.
func lacks(c *channel.Channel) (f Features) {
	if !c.Spinors {
		f |= Spinors
	}
	if !c.Nambu {
		f |= Pairing
	}
	return f
}

// DMFT is dynamical mean-field theory with a channel as its solver.
func DMFT(c *channel.Channel) Descriptor {
	d := KadanoffBaym(c)
	d.Method, d.Takes, d.Local = "dmft", d.Takes&^Molecule, true
	return d
}

// The solvers that only dynamical mean-field theory has.
var (
	IPT = Descriptor{
		Method: "dmft", Name: "ipt", Takes: Spin | Crystal | Bethe | reservoirs, Green: Stored, Local: true, Range: Range{Correlated: true, HalfFilled: true},
		NoFunctional: "ipt does not derive from a functional; second-born is its conserving form",
	}
	NCA = Descriptor{
		Method: "dmft", Name: "nca", Takes: Spin | continua | Phonons, Green: Stored, Local: true, Range: Range{Correlated: true, Strong: true},
		NoFunctional: "the functionals do not support nca",
	}
)

// GKBA is the generalised Kadanoff-Baym ansatz with a channel.
func GKBA(c *channel.Channel) Descriptor {
	d := KadanoffBaym(c)
	d.Method, d.Takes, d.Green, d.NoFunctional = "gkba", d.Takes&^(Chains|PhononBath|Bethe), Ansatz, notStationary("gkba")
	if c == nil {
		d.Green = MeanField
	}
	return d
}

func field(name string, takes, meaningless Features, green Green, correlated bool) Descriptor {
	return Descriptor{
		Method: "vxc", Name: name, Takes: takes, Meaningless: meaningless, Green: green, Range: Range{Correlated: correlated, Columns: true}, NoFunctional: notStationary("vxc"),
	}
}

// matrixProductField measures G in its state, and so steps no columns.
func matrixProductField() Descriptor {
	d := field("matrix-product", Intersite|states, continua, Sampled, true)
	d.Range.Columns = false
	return d
}

func tableField() Descriptor {
	d := field("table", anyFinite|Crystal, 0, Sampled, false)
	d.Range.Tabulated = true
	return d
}

// The exchange-correlation fields.
var (
	ExchangeField      = field("exchange", anyFinite|Crystal, 0, MeanField, false)
	ExactField         = field("exact", anyFinite, continua, ManyBody, true)
	MatrixProductField = matrixProductField()
	SecondOrderField   = field("second-order", Intersite|Crystal, 0, Sampled, true)
	WindowsField       = field("windows", 0, noChain, Sampled, true)
	TilesField         = field("tiles", 0, noChain, Sampled, true)
	DimerField         = field("dimer", 0, noChain, Sampled, true)
	FormulaField       = field("formula", anyFinite|Crystal, 0, Sampled, false)
	TableField         = tableField()
)

// potential describes a Kohn-Sham method. The integrals of a molecule do not say what is local.
func potential(name string, takes, meaningless Features, r Range) Descriptor {
	r.Correlated = true
	return Descriptor{Method: "kohn-sham", Name: name, Takes: takes, Meaningless: meaningless | Molecule, Green: Orbitals, Range: r, NoFunctional: notStationary("kohn-sham")}
}

// The Kohn-Sham potentials.
var (
	OEP              = potential("oep", Intersite|Spin, 0, Range{})
	KLI              = potential("kli", Intersite|Spin, 0, Range{})
	ExactPotential   = potential("exact", Intersite|Spin, continua, Range{})
	InversePotential = potential("kbe", Intersite|Spin, 0, Range{Stepped: true})
	LocalDensity     = potential("alda", 0, Intersite, Range{ColdLocal: true})
)

// All lists the approximations that a run file can name.
func All() []Descriptor {
	all := []Descriptor{Exact}
	for _, with := range []func(*channel.Channel) Descriptor{KadanoffBaym, GKBA, DMFT} {
		all = append(all, with(nil))
		for _, c := range channel.All {
			all = append(all, with(c))
		}
	}
	return append(all, IPT, NCA,
		ExchangeField, ExactField, MatrixProductField, SecondOrderField, WindowsField, TilesField, DimerField, FormulaField, TableField,
		OEP, KLI, ExactPotential, InversePotential, LocalDensity)
}

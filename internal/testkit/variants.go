package testkit

import (
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Variants returns a list of --set assignments for each method, by label. They apply to a driven
// thermal model of three sites, and replace that where a method needs another.
func Variants() map[string][]string {
	_, source, _, _ := runtime.Caller(0)
	data := func(name string) string { return filepath.Join(filepath.Dir(source), "testdata", name) }
	set := func(groups ...string) []string { return strings.Fields(strings.Join(groups, " ")) }
	const (
		chain   = "model.lattice=chain model.sites=4 model.U=1.5 model.V=0 initial.beta=inf initial.electrons=4"
		product = "initial.beta= initial.mu= initial.electrons= initial.occupations_up=[1,0,0.5] initial.occupations_down=[0,1,0.5]"
		crystal = "model.lattice=chain model.k_points=3 model.U=1.5 initial.electrons=0.8"
		leads   = "lead.1.site=1 lead.1.coupling=0.6 lead.2.site=3 lead.2.coupling=0.4 lead.2.hopping=2 drive.3.term=bias drive.3.lead=1 drive.3.value=cos(t)"
		wide    = "initial.mu=0.2 lead.1.site=[1,2] lead.1.coherent=true lead.1.gamma=0.3 lead.2.site=3 lead.2.gamma=0.2 lead.2.beta=1 drive.3.term=bias drive.3.lead=1 drive.3.value=cos(t)"
		spinors = "model.zeeman=[0.2,0,0.1] hop.1.sites=[1,2] hop.1.value=0.3i hop.1.spin=y"
		columns = "output.t_prime=[0,0.1] output.every=2"
	)
	molecule := append(set("model.U= model.V= initial.electrons=2 drive.2.term=field drive.2.direction=y"), "model.file="+data("h3.fcidump"), "model.dipoles="+data("h3.dipoles"))
	return map[string][]string{
		"exact":                 set("method.name=exact"),
		"kbe-hartree-fock":      set("method.name=kbe method.self_energy=hartree-fock"),
		"kbe-second-born":       set("method.name=kbe method.self_energy=second-born"),
		"kbe-gw":                set("method.name=kbe method.self_energy=gw"),
		"kbe-t-matrix":          set("method.name=kbe method.self_energy=t-matrix model.V=0 model.onsite_up=[0.3,0,-0.2]"),
		"kbe-t-matrix-ph":       set("method.name=kbe method.self_energy=t-matrix-ph model.V=0", product),
		"kbe-leads":             set("method.name=kbe method.self_energy=hartree-fock initial.mu=0.2", leads),
		"kbe-phonons":           set("method.name=kbe method.self_energy=second-born phonons.frequency=1.3 phonons.coupling=0.3"),
		"kbe-compressed":        set("method.name=kbe method.self_energy=gw method.compression=1e-9 model.lattice=chain model.sites=8 model.U=1"),
		"kbe-window":            set("method.name=kbe method.self_energy=gw method.order=4 method.memory_time=0.32 checks.tolerance=1"),
		"kbe-single":            set("method.name=kbe method.self_energy=gw model.V=0 model.onsite=[8,0,-8] checks.tolerance=1e-3"),
		"kbe-crystal-symmetric": set("method.name=kbe method.self_energy=second-born", crystal, "drive.2.term=hopping"),
		"kbe-crystal":           set("method.name=kbe method.self_energy=gw", crystal),
		"dmft-cells":            set("method.name=dmft method.self_energy=second-born method.cells=[[1,3],[2]]"),
		"dmft-ipt":              set("method.name=dmft method.self_energy=ipt", crystal, "model.V=0"),
		"dmft-nca":              set("method.name=dmft method.self_energy=nca model.V=0"),
		"dmft-nca-bethe":        set("method.name=dmft method.self_energy=nca model.lattice=bethe model.U=4 model.V=0 initial.electrons=0.9"),
		"kbe-sampled":           set("method.name=kbe method.self_energy=second-born output.tau_points=2", columns),
		"vxc-exchange":          set("method.name=vxc method.field=exchange output.tau_points=2", columns),
		"vxc-exact":             set("method.name=vxc method.field=exact output.hole=true output.t_prime=0 output.every=10"),
		"vxc-second-order":      set("method.name=vxc method.field=second-order model.V=0", columns),
		"vxc-windows":           set("method.name=vxc method.field=windows method.window=2 method.estimate_error=true", chain, columns),
		"vxc-tiles":             set("method.name=vxc method.field=tiles method.window=2", chain, columns),
		"vxc-dimer":             set("method.name=vxc method.field=dimer", chain, columns),
		"vxc-formula":           set("method.name=vxc method.field=formula method.lesser=0.2*n_i*cos(t-t_prime)", columns),
		"vxc-table":             slices.Concat(set("method.name=vxc method.field=table", columns), []string{"method.table=" + data("field.csv")}),
		"exact-spin":            set("method.name=exact model.onsite_up=[0.3,0,-0.2] drive.3.term=onsite drive.3.sites=[2] drive.3.spin=down drive.3.value=cos(t)"),
		"exact-occupations":     set("method.name=exact", product),
		"kohn-sham-oep":         set("method.name=kohn-sham method.potential=oep"),
		"kohn-sham-kli":         set("method.name=kohn-sham method.potential=kli"),
		"kohn-sham-exact":       set("method.name=kohn-sham method.potential=exact"),
		"kohn-sham-kbe":         set("method.name=kohn-sham method.potential=kbe method.self_energy=second-born"),
		"kohn-sham-alda":        set("method.name=kohn-sham method.potential=alda model.V=0 model.U=3"),

		"kbe-molecule-second-born":  slices.Concat(molecule, set("method.name=kbe method.self_energy=second-born initial.beta=inf drive.3.term=field drive.3.kick=0.1")),
		"kbe-molecule-gw":           slices.Concat(molecule, set("method.name=kbe method.self_energy=gw")),
		"gkba-second-born":          set("method.name=gkba method.self_energy=second-born method.switching_time=3"),
		"kbe-crystal-phonons":       set("method.name=kbe method.self_energy=t-matrix phonons.frequency=1.3 phonons.coupling=0.2", crystal),
		"dmft-neel":                 set("method.name=dmft method.self_energy=second-born model.lattice=bethe model.V=0 model.U=3 initial.beta=8 initial.mu=1.5 initial.seed=neel"),
		"vxc-exact-spin":            set("method.name=vxc method.field=exact output.t_prime=0.04 output.every=10", product),
		"gkba-molecule-t-matrix-ph": slices.Concat(molecule, set("method.name=gkba method.self_energy=t-matrix-ph", product)),
		"gkba-gw":                   set("method.name=gkba method.self_energy=gw", product),

		"vxc-matrix-product":         set("method.name=vxc method.field=matrix-product method.bond_dimension=16 method.estimate_error=true model.U=3", chain, "output.t_prime=0.04 output.every=10"),
		"vxc-matrix-product-thermal": set("method.name=vxc method.field=matrix-product initial.beta=0.3"),
		"vxc-exact-pairing":          set("method.name=vxc method.field=exact model.pairing=0.3 output.t_prime=0.04 output.every=10"),
		"vxc-exchange-crystal":       set("method.name=vxc method.field=exchange", crystal, columns),
		"kohn-sham-spin":             set("method.name=kohn-sham method.potential=oep model.onsite_up=[0.3,0,-0.2]"),

		"kbe-wide":          set("method.name=kbe method.self_energy=gw", wide),
		"kbe-crystal-bath":  set("method.name=kbe method.self_energy=second-born bath.gamma=0.3 bath.spectrum=0.1*omega bath.cutoff=2", crystal, "model.V=0"),
		"gkba-wide":         set("method.name=gkba method.self_energy=second-born method.switching_time=2", wide),
		"gkba-crystal":      set("method.name=gkba method.self_energy=t-matrix method.switching_time=2 phonons.frequency=1.3 phonons.coupling=0.2", crystal),
		"gkba-purified":     set("method.name=gkba method.self_energy=second-born method.purify=true", product),
		"dmft-nca-neel":     set("method.name=dmft method.self_energy=nca model.lattice=bethe model.V=0 model.U=6 initial.beta=8 initial.mu=3 initial.seed=neel phonons.frequency=1.3 phonons.coupling=0.2"),
		"dmft-nca-leads":    set("method.name=dmft method.self_energy=nca model.V=0 initial.mu=0.2", leads),
		"hartree-fock-bath": set("method.name=kbe method.self_energy=hartree-fock bath.gamma=0.3", crystal),

		"exact-pairing":            set("method.name=exact model.pairing=0.3 shell.1.sites=[1,2] shell.1.U=0.5 shell.1.J=0.1"),
		"exact-spinors":            set("method.name=exact", spinors),
		"kbe-spinors":              set("method.name=kbe method.self_energy=second-born model.V=0", spinors),
		"kbe-pairing-crystal":      set("method.name=kbe method.self_energy=second-born model.pairing=0.3", crystal, "model.V=0"),
		"kbe-pairing-hartree-fock": set("method.name=kbe method.self_energy=hartree-fock initial.seed=pairing", crystal, "model.U=-4"),
		"gkba-pairing":             set("method.name=gkba method.self_energy=second-born method.switching_time=0 model.pairing=0.3 checks.tolerance=1"),
		"dmft-shell":               set("method.name=dmft method.self_energy=second-born model.V=0 shell.1.sites=[1,2] shell.1.U=0.5 shell.1.J=0.1 units.energy=eV units.time=fs"),
	}
}

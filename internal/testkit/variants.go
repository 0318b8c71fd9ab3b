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
		leads   = "lead.1.site=1 lead.1.coupling=0.6 lead.2.site=3 lead.2.coupling=0.4 lead.2.hopping=2 drive.3.term=bias drive.3.lead=1 drive.3.value=cos(t)"
		columns = "output.t_prime=[0,0.1] output.every=2"
	)
	return map[string][]string{
		"exact":            set("method.name=exact"),
		"kbe-hartree-fock": set("method.name=kbe method.self_energy=hartree-fock"),
		"kbe-second-born":  set("method.name=kbe method.self_energy=second-born"),
		"kbe-gw":           set("method.name=kbe method.self_energy=gw"),
		"kbe-t-matrix":     set("method.name=kbe method.self_energy=t-matrix model.V=0 model.onsite_up=[0.3,0,-0.2]"),
		"kbe-t-matrix-ph":  set("method.name=kbe method.self_energy=t-matrix-ph model.V=0", product),
		"kbe-leads":        set("method.name=kbe method.self_energy=hartree-fock initial.mu=0.2", leads),
		"kbe-phonons":      set("method.name=kbe method.self_energy=second-born phonons.frequency=1.3 phonons.coupling=0.3"),
		"kbe-sampled":      set("method.name=kbe method.self_energy=second-born output.tau_points=2", columns),
		"gkba-second-born": set("method.name=gkba method.self_energy=second-born method.switching_time=3"),
		"gkba-gw":          set("method.name=gkba method.self_energy=gw", product),
		"vxc-exchange":     set("method.name=vxc method.field=exchange output.tau_points=2", columns),
		"vxc-exact":        set("method.name=vxc method.field=exact output.hole=true output.t_prime=0 output.every=10"),
		"vxc-second-order": set("method.name=vxc method.field=second-order model.V=0", columns),
		"vxc-windows":      set("method.name=vxc method.field=windows method.window=2 method.estimate_error=true", chain, columns),
		"vxc-tiles":        set("method.name=vxc method.field=tiles method.window=2", chain, columns),
		"vxc-dimer":        set("method.name=vxc method.field=dimer", chain, columns),
		"vxc-formula":      set("method.name=vxc method.field=formula method.lesser=0.2*n_i*cos(t-t_prime)", columns),
		"vxc-table":        slices.Concat(set("method.name=vxc method.field=table", columns), []string{"method.table=" + data("field.csv")}),
	}
}

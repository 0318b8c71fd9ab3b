package job

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/keldysh-go/keldysh/internal/app/cluster"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// localRank is one of some goroutines that stand for the ranks.
type localRank struct {
	rank  int
	links [][]chan []complex128 // from, to
}

func (r localRank) Rank() int { return r.rank }
func (r localRank) Size() int { return len(r.links) }
func (localRank) Close()      {}

func (r localRank) Exchange(messages [][]complex128) (received [][]complex128) {
	for to, m := range messages {
		r.links[r.rank][to] <- slices.Clone(m)
	}
	for _, from := range r.links {
		received = append(received, <-from[r.rank])
	}
	return received
}

func (r localRank) Broadcast(message []complex128) []complex128 {
	return r.Exchange(slices.Repeat([][]complex128{message}, r.Size()))[0]
}

func (r localRank) Sum(v []complex128) {
	parts := r.Exchange(slices.Repeat([][]complex128{v}, r.Size()))
	clear(v)
	for _, part := range parts {
		for i := range v {
			v[i] += part[i]
		}
	}
}

// onRanks calls lead as rank 0.
func onRanks(t *testing.T, size int, o Options, lead func(Options)) {
	links := make([][]chan []complex128, size)
	for i := range size * size {
		links[i/size] = append(links[i/size], make(chan []complex128, 1))
	}
	var followers sync.WaitGroup
	for rank := 1; rank < size; rank++ {
		followers.Go(func() {
			if err := cluster.Follow(localRank{rank, links}); err != nil {
				t.Error(err)
			}
		})
	}
	o.World = localRank{0, links}
	lead(o)
	cluster.Dismiss(o.World)
	followers.Wait()
}

func TestRanksGiveTheResultsOfOneProcessAndShareItsCheckpoints(t *testing.T) {
	const crystal = "model.lattice=chain model.k_points=5 model.U=1.5 model.V=0 initial.electrons=0.8 "
	for name, text := range map[string]string{
		"spins in a cell":         crystal + "model.sites=2 model.onsite_up=[0.3,0]",
		"gw, compressed":          crystal + "method.self_energy=gw model.V=0.2 method.compression=1e-9",
		"window":                  crystal + "method.order=4 method.memory_time=0.32 checks.tolerance=1",
		"extended dmft":           crystal + "method.name=dmft method.self_energy=gw model.V=0.2",
		"pairs and phonons":       crystal + "method.self_energy=t-matrix-ph model.V=0.2 phonons.frequency=1.3 phonons.coupling=0.2",
		"more ranks than classes": crystal + "model.k_points=3 drive.2.term=hopping method.order=4 method.memory_time=0.32 checks.tolerance=1",
		"jump":                    crystal + "drive.2.value=step(t-0.25) method.compression=1e-9",
		"ipt":                     crystal + "method.name=dmft method.self_energy=ipt",
		"nca":                     crystal + "method.name=dmft method.self_energy=nca",
	} {
		t.Run(name, func(t *testing.T) {
			assignments, dir, first := strings.Fields(text), filepath.Join(t.TempDir(), "run"), 0
			ctx, o := stopAt(t, 12, 1, &first)
			onRanks(t, 2, o, func(o Options) { expect(t, output.Interrupted)(newJob(t, o, assignments...).Run(ctx, dir, false)) })
			ctx, o = stopAt(t, 16, 1, &first)
			onRanks(t, 2, o, func(o Options) { expect(t, output.Interrupted)(Resume(ctx, dir, nil, o)) })
			ctx, o = stopAt(t, 19, 1, &first)
			expect(t, output.Interrupted)(Resume(ctx, dir, nil, o))
			onRanks(t, 3, Options{Threads: 1}, func(o Options) { expect(t, output.Done)(Resume(context.WithoutCancel(ctx), dir, nil, o)) })

			want := finished(t, assignments...)
			for _, file := range []string{output.ObservablesFile, output.MomentumFile} {
				header, _, _ := strings.Cut(string(Must(os.ReadFile(filepath.Join(want, file)))), "\n")
				var values [2][]float64
				for i, folder := range []string{dir, want} {
					Must(output.ReadCSV(filepath.Join(folder, file), strings.Split(header, ","), func(row []float64) { values[i] = append(values[i], row...) }))
				}
				if !slices.EqualFunc(values[0], values[1], func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
					t.Errorf("%s differs from that of one process", file)
				}
			}
		})
	}
}

func TestEachRankWritesItsShardAndADamagedOneIsPassedOver(t *testing.T) {
	keys := strings.Fields("model.lattice=chain model.k_points=6 model.U=1.5 model.V=0 initial.electrons=0.8 checkpoint.every=12")
	dir, first, warnings := filepath.Join(t.TempDir(), "run"), 0, ""
	onRanks(t, 3, Options{Threads: 1}, func(o Options) { expect(t, output.Done)(newJob(t, o, keys...).Run(t.Context(), dir, false)) })
	size := func(name string) float64 {
		return float64(Must(os.Stat(filepath.Join(dir, output.CheckpointDir, name))).Size())
	}
	Near(t, "the share of rank 0", size("00000002.rows")/(size("00000002.rows")+size("00000002.1of3.rows")+size("00000002.2of3.rows")), 1.0/3, 0.05)

	check(t, os.Truncate(filepath.Join(dir, output.CheckpointDir, "00000003.2of3.rows"), 100))
	ctx, o := stopAt(t, math.MaxInt, 1, &first)
	o.Warn = func(text string) { warnings += text }
	expect(t, output.Done)(Resume(ctx, dir, nil, o))
	if first != 25 || !strings.Contains(warnings, "00000003.2of3.rows") {
		t.Errorf("resumed at step %d, with the warnings %q", first, warnings)
	}
	row := func(dir string) []complex128 {
		return Must(Must(OpenGreen(dir, Options{})).History.Row(5, 30, nil)).Lesser
	}
	Below(t, "the difference of G from that of one process", linalg.Distance(row(dir), row(finished(t, keys...))), 1e-12)

	expect(t, output.Done)(newJob(t, Options{}, keys...).Run(t.Context(), dir, true))
	if left := Must(filepath.Glob(filepath.Join(dir, output.CheckpointDir, "*of3*"))); left != nil {
		t.Errorf("a forced run leaves %s", left)
	}
}

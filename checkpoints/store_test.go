package checkpoints

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math/cmplx"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/propagate"
)

// ledger is the simplest Storable.
type ledger struct {
	records [][]complex128
	state   []complex128
}

func (l *ledger) grow() {
	record := make([]complex128, 12)
	for i := range record {
		record[i] = cmplx.Rect(1, 0.01*float64(i+len(l.records)))
	}
	l.records, l.state = append(l.records, record), record[:3]
}

func (l *ledger) Records() int { return len(l.records) }
func (l *ledger) Record(i int, _ func(int) []complex128) []propagate.Array {
	return []propagate.Array{{Data: l.records[i], Stride: 1}}
}
func (l *ledger) State() []propagate.Array { return []propagate.Array{{Data: l.state}} }
func (l *ledger) RestoreRecord(_ int, arrays [][]complex128) error {
	l.records = append(l.records, slices.Clone(arrays[0]))
	return nil
}

func (l *ledger) RestoreState(arrays [][]complex128) error {
	l.state = arrays[0]
	return nil
}

func grown(records int) *ledger {
	l := &ledger{}
	for range records {
		l.grow()
	}
	return l
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// filled returns a folder with checkpoints of 1, 2, ... records.
func filled(t testing.TB, count int) string {
	dir, l := t.TempDir(), &ledger{}
	s := Must(Open(dir, Options{}))
	for range count {
		l.grow()
		check(t, s.Save(l))
	}
	check(t, s.Wait())
	return dir
}

func restored(t testing.TB, s *Store) *ledger {
	l := &ledger{}
	if !s.Empty() {
		check(t, s.Restore(l))
	}
	return l
}

func TestAnyFlippedBitOrCutFallsBackAndNamesTheFile(t *testing.T) {
	dir := filled(t, 3)
	for name, want := range map[string]int{"00000001.rows": 0, "00000003.rows": 2, "00000003.state": 2, "00000002.state": 3} {
		path := filepath.Join(dir, name)
		sound := Must(os.ReadFile(path))
		for i := range sound {
			flipped := slices.Clone(sound)
			flipped[i] ^= 1 << (i % 8)
			for _, damaged := range [][]byte{flipped, sound[:i], append(slices.Clone(sound), 0)} {
				check(t, os.WriteFile(path, damaged, 0o666))
				s := Must(Open(dir, Options{}))
				if len(s.Damage()) != 1 || !strings.Contains(s.Damage()[0].Error(), name) || !reflect.DeepEqual(restored(t, s), grown(want)) {
					t.Fatalf("%s, byte %d: damage %v", name, i, s.Damage())
				}
			}
		}
		check(t, os.WriteFile(path, sound, 0o666))
	}
}

func TestStoreContinuesPastAMissingOrMisplacedFile(t *testing.T) {
	for _, harm := range []func(path, other string) error{
		func(path, _ string) error { return os.Remove(path) },
		func(path, other string) error { return os.WriteFile(path, Must(os.ReadFile(other)), 0o666) },
	} {
		dir := filled(t, 4)
		check(t, harm(filepath.Join(dir, "00000002.rows"), filepath.Join(dir, "00000003.rows")))
		s := Must(Open(dir, Options{}))
		l := restored(t, s)
		if len(s.Damage()) != 1 || len(l.records) != 1 {
			t.Fatalf("damage %v, %d records", s.Damage(), len(l.records))
		}
		check(t, errors.Join(s.Save(grown(7)), s.Wait()))
		s = Must(Open(dir, Options{}))
		if s.Damage() != nil || !reflect.DeepEqual(restored(t, s), grown(7)) {
			t.Errorf("afterwards: damage %v", s.Damage())
		}
	}
}

func TestNewerVersionAndOtherInputAreRefused(t *testing.T) {
	dir := filled(t, 2)
	if _, err := Open(dir, Options{Identity: []byte("other")}); !errors.Is(err, ErrForeign) {
		t.Errorf("another identity gives %v", err)
	}
	if err := Must(Open(dir, Options{})).Save(grown(3)); err == nil {
		t.Error("Save without Restore would store the records twice")
	}
	start := binary.LittleEndian.AppendUint32([]byte(magic), version+1)
	check(t, os.WriteFile(filepath.Join(dir, "00000002.state"), binary.LittleEndian.AppendUint32(start, crc32.Checksum(start, castagnoli)), 0o666))
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "00000002.state has checkpoint format version 3") {
		t.Errorf("a newer version gives %v", err)
	}
}

func TestOldStatesArePrunedButTwoStay(t *testing.T) {
	defer func(budget int64) { stateBudget = budget }(stateBudget)
	stateBudget = 0
	dir, l := t.TempDir(), &ledger{state: Random(Seeded(1), 1000)}
	s := Must(Open(dir, Options{}))
	for range 5 {
		check(t, s.Save(l))
	}
	check(t, s.Wait())
	states := Must(filepath.Glob(filepath.Join(dir, "*.state")))
	s = Must(Open(dir, Options{}))
	if len(states) != 2 || s.Damage() != nil || !reflect.DeepEqual(restored(t, s), l) {
		t.Errorf("states %v, damage %v", states, s.Damage())
	}
}

func TestDataThatCompressToNothingComeBack(t *testing.T) {
	dir, l := t.TempDir(), &ledger{state: make([]complex128, 1<<20)}
	s, files := Must(Open(dir, Options{})), map[string][]byte{"zeros": make([]byte, 1<<20), "empty": {}, "a/b": []byte("text")}
	check(t, errors.Join(s.Save(l), s.Wait(), WriteInput(dir, files)))
	if !reflect.DeepEqual(restored(t, Must(Open(dir, Options{}))), l) || !reflect.DeepEqual(Must(ReadInput(dir)), files) {
		t.Error("the data differ")
	}
}

// reseal mends the checksums of a mutated file, so that the fuzzer gets past them.
func reseal(data []byte) {
	checksum := uint32(0)
	for section, size := 0, uint64(12); size+4 <= uint64(len(data)); section++ {
		checksum = crc32.Update(checksum, castagnoli, data[:size])
		binary.LittleEndian.PutUint32(data[size:], checksum)
		data, size = data[size+4:], 40
		if section > 0 && len(data) >= frameSize {
			size = frameSize + min(binary.LittleEndian.Uint64(data[frameSize-8:]), 1<<40)
		}
	}
}

func FuzzReader(f *testing.F) {
	dir := filled(f, 1)
	check(f, WriteInput(dir, map[string][]byte{"run.toml": []byte("[model]")}))
	for _, name := range []string{"00000001.rows", "00000001.state", inputName} {
		f.Add(Must(os.ReadFile(filepath.Join(dir, name))))
	}
	unzipper()
	store := Must(Open(dir, Options{}))
	f.Fuzz(func(t *testing.T, data []byte) {
		path, data := filepath.Join(dir, inputName), slices.Clone(data)
		reseal(data)
		check(t, os.WriteFile(path, data, 0o666))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		decoded := 0
		_, _ = ReadInput(dir)
		_ = store.readGroups(inputName, 2, true, func(_ int, arrays [][]complex128) error {
			for _, a := range arrays {
				decoded += 16 * len(a)
			}
			return nil
		})
		runtime.ReadMemStats(&after)
		Below(t, "the decoded size", float64(decoded), float64(maxExpansion*len(data)))
		Below(t, "the allocation", float64(after.TotalAlloc-before.TotalAlloc), float64(2<<20+4*maxExpansion*len(data)))
	})
}

//go:build integration

package checkpoints_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// This reader follows docs/checkpoints.md alone, with the zstd program and none of the package.
func TestIntegrationDocumentedFormatIsEnoughForAReader(t *testing.T) {
	const run = "../internal/app/job/testdata/released/v1-kbe-second-born/"
	data, le, checksum := Must(os.ReadFile(run+"checkpoint/00000001.rows")), binary.LittleEndian, uint32(0)
	section := func(size int) []byte {
		part := data[:size]
		checksum = crc32.Update(checksum, crc32.MakeTable(crc32.Castagnoli), part)
		if checksum != le.Uint32(data[size:]) {
			t.Fatal("a checksum does not match")
		}
		data = data[size+4:]
		return part
	}
	if string(section(12)) != "KELDYSH\n\x01\x00\x00\x00" || le.Uint32(section(40)[32:]) != 1 {
		t.Fatal("the header is not as documented")
	}
	var arrays [2][][]float64 // by part
	for data[0] != 0 {
		frame := section(32 + int(le.Uint64(data[24:])))
		order, stride, count, zipped := int(frame[2]), int(le.Uint32(frame[4:])), int(le.Uint64(frame[8:])/8), le.Uint64(frame[16:])
		unzip := exec.CommandContext(t.Context(), "zstd", "-d")
		unzip.Stdin = bytes.NewReader(frame[32:][:zipped])
		widths, packed, x, position := Must(unzip.Output()), frame[32+zipped:], make([]float64, count), 0
		for i := range x {
			var z uint64
			for bit := range widths[i/8] {
				z, position = z|uint64(packed[position/8]>>(position%8)&1)<<bit, position+1
			}
			p, c := 0.0, -1.0
			for k := 1; k <= order && k <= i/stride; k++ {
				c = -c * float64(min(order, i/stride)-k+1) / float64(k)
				p += float64(c * x[i-k*stride])
			}
			x[i] = math.Float64frombits(math.Float64bits(p) + (z>>1 ^ -(z & 1)))
		}
		arrays[frame[1]] = append(arrays[frame[1]], x)
	}
	// n_1 at step 11 is twice the imaginary part of the first element of G<(t_11, t_11).
	const n, step = 3, 11
	want := Must(strconv.ParseFloat(strings.Split(strings.Split(string(Must(os.ReadFile(run+"observables.csv"))), "\n")[1+step], ",")[6], 64))
	record := arrays[1][5+4*step:]
	Near(t, "the number of arrays of G", record[0][0], 3, 0)
	Near(t, "n_1 from the Green function", 2*record[1][2*n*n*step+1], want, 0)
	width := int(arrays[0][0][0]+arrays[0][0][2]+1) / 2 * 2
	Near(t, "n_1 from the table", arrays[0][1][step*width+6], want, 0)
}

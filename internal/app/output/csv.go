package output

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/durable"
)

// csvFile writes whole rows only, so that a reader never sees half of one.
type csvFile struct {
	file   *durable.File
	header durable.Digest
	buffer []byte
	start  [32]byte
}

const csvBuffer = 1 << 16

func newCSV(file *durable.File, names []string) *csvFile {
	buffer := append(make([]byte, 0, csvBuffer+64*len(names)), strings.Join(names, ",")+"\n"...)
	return &csvFile{file: file, header: durable.DigestOf(buffer), buffer: buffer}
}

// add writes the shortest text that reads back to each value. The time has 15 digits, so that
// 3 x 0.025 shows as 0.075.
func (c *csvFile) add(t float64, values []float64) error {
	return c.addAfter(strconv.AppendFloat(c.start[:0], t, 'g', 15, 64), values...)
}

// addAfter writes a row that starts with some text.
func (c *csvFile) addAfter(start []byte, values ...float64) error {
	c.buffer = append(c.buffer, start...)
	for _, v := range values {
		c.buffer = strconv.AppendFloat(append(c.buffer, ','), v+0, 'g', -1, 64)
	}
	c.buffer = append(c.buffer, '\n')
	if len(c.buffer) >= csvBuffer {
		return c.flush()
	}
	return nil
}

func (c *csvFile) flush() (err error) {
	if len(c.buffer) > 0 {
		_, err = c.file.Write(c.buffer)
		c.buffer = c.buffer[:0]
	}
	return err
}

// ReadCSV calls visit for each whole row of a table that a run wrote, with the values of the
// named columns, and returns their number.
func ReadCSV(path string, names []string, visit func(values []float64)) (rows int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	reader, values := bufio.NewReader(file), make([]float64, len(names))
	var positions map[string]int
	for line := 1; ; line++ {
		text, err := reader.ReadString('\n')
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return rows, err
		}
		fields := strings.Split(strings.TrimSpace(text), ",")
		if line == 1 {
			positions = map[string]int{}
			for i, name := range fields {
				positions[name] = i
			}
			continue
		}
		for i, name := range names {
			position, ok := positions[name]
			ok = ok && len(fields) == len(positions)
			if ok {
				values[i], err = strconv.ParseFloat(fields[position], 64)
			}
			if !ok || err != nil {
				return rows, fmt.Errorf("%s: no number for the column %q; `keldysh resume` rebuilds the file", textfile.Line(path, line), name)
			}
		}
		visit(values)
		rows++
	}
}

// WriteTable writes a whole table, which Commit will publish.
func (f *Folder) WriteTable(name string, columns []string, rows [][]float64) error {
	file, err := f.Create(name)
	if err != nil {
		return f.abandonOn(err)
	}
	c := newCSV(file, columns)
	for i := 0; err == nil && i < len(rows); i++ {
		err = c.add(rows[i][0], rows[i][1:])
	}
	return f.abandonOn(cmp.Or(err, c.flush()))
}

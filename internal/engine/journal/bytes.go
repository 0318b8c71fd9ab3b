package journal

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// ErrDamaged is a stored journal that was altered, or that belongs to another search.
var ErrDamaged = errors.New("it is damaged, or was written for another input or by another build")

// Bytes returns the journal for Parse. The identity names the search and the program that makes it.
func (j *Journal) Bytes(identity []byte) []byte {
	var data []byte
	number := func(v uint64) { data = binary.LittleEndian.AppendUint64(data, v) }
	for _, e := range j.entries {
		number(uint64(len(e.name)))
		data = append(data, e.name...)
		if e.ended {
			number(1)
		} else {
			number(0)
		}
		number(uint64(len(e.arrays)))
		for _, array := range e.arrays {
			number(uint64(len(array)))
			for _, v := range array {
				number(math.Float64bits(real(v)))
				number(math.Float64bits(imag(v)))
			}
		}
	}
	return append(data, digest(identity, data)...)
}

func digest(identity, data []byte) []byte {
	hash := sha256.New()
	hash.Write(identity)
	hash.Write(data)
	return hash.Sum(nil)
}

// Parse undoes Bytes. Only the same identity gives the same digest, so what passes is well formed.
func Parse(identity, stored []byte) (*Journal, error) {
	data := stored[:max(0, len(stored)-sha256.Size)]
	if !bytes.Equal(stored[len(data):], digest(identity, data)) {
		return nil, ErrDamaged
	}
	take := func(count uint64) []byte {
		taken := data[:count]
		data = data[count:]
		return taken
	}
	number := func() uint64 { return binary.LittleEndian.Uint64(take(8)) }
	j := &Journal{}
	for len(data) > 0 {
		e := entry{name: string(take(number())), ended: number() == 1}
		for range number() {
			var array []complex128
			length := number()
			array = slices.Grow(array, int(length))
			for range length {
				array = append(array, complex(math.Float64frombits(number()), math.Float64frombits(number())))
			}
			e.arrays = append(e.arrays, array)
		}
		j.entries = append(j.entries, e)
	}
	return j, nil
}

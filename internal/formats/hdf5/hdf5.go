// Package hdf5 writes the small part of HDF5 that holds groups of contiguous arrays: superblock 0,
// object headers of version 1, and link messages. All shapes are declared first, so the size of the
// file is known before it is written, and the arrays can then be filled in any order.
package hdf5

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
)

// File is the plan of a file.
type File struct {
	Root *Group

	end    int64
	blocks []block // all but the contents of the Arrays
	room   []byte
}

type block struct {
	address int64
	data    []byte
}

// Group holds named members. A name has at most 255 bytes of ASCII, and no slash.
type Group struct {
	file    *File
	members []member
}

type member struct {
	name    string
	address int64  // of the header of a dataset
	group   *Group // in its place
}

// Array is a dataset of complex numbers, the last index running fastest.
type Array struct {
	file            *File
	address, length int64
}

const (
	superblockBytes = 96
	complexBytes    = 16
	undefined       = int64(-1)

	// MaxMembers is the most that a group can hold: its header counts its messages in 16 bits.
	MaxMembers = math.MaxUint16 - 2
)

// New starts the plan of an empty file.
func New() *File {
	f := &File{end: superblockBytes}
	f.Root = &Group{file: f}
	return f
}

func (f *File) reserve(size int64) (address int64) {
	address, f.end = f.end, f.end+(size+7)/8*8
	return address
}

func (f *File) place(data []byte) (address int64) {
	address = f.reserve(int64(len(data)))
	f.blocks = append(f.blocks, block{address, data})
	return address
}

// Group adds a group.
func (g *Group) Group(name string) *Group {
	inner := &Group{file: g.file}
	g.members = append(g.members, member{name: name, group: inner})
	return inner
}

// Int adds a dataset of one 32-bit integer.
func (g *Group) Int(name string, value int32) {
	g.dataset(name, int32Type, []int64{1}, g.file.place(pack(value)), 4)
}

// Floats adds a dataset of one or more doubles.
func (g *Group) Floats(name string, values ...float64) {
	g.dataset(name, float64Type, []int64{int64(len(values))}, g.file.place(pack(values)), 8*int64(len(values)))
}

// Complex adds an array of the compound {r, i} of doubles, all of which is to be filled by Put.
func (g *Group) Complex(name string, shape ...int64) Array {
	a := Array{file: g.file, length: 1}
	for _, n := range shape {
		a.length *= n
	}
	a.address = g.file.reserve(complexBytes * a.length)
	g.dataset(name, complexType, shape, a.address, complexBytes*a.length)
	return a
}

// Size is the length of the file so far, without the headers of its groups.
func (f *File) Size() int64 { return f.end }

// Put writes consecutive elements from an index on. The Arrays of a File take turns at it.
func (a Array) Put(w io.WriterAt, index int64, values []complex128) error {
	if index < 0 || index+int64(len(values)) > a.length {
		return fmt.Errorf("hdf5: %d elements from %d on do not fit into an array of %d", len(values), index, a.length)
	}
	data := a.file.room[:0]
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(real(v)))
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(imag(v)))
	}
	a.file.room = data
	_, err := w.WriteAt(data, a.address+complexBytes*index)
	return err
}

// Finish writes all but the contents of the Arrays. It is called once, after the last member is added.
func (f *File) Finish(w io.WriterAt) error {
	root, err := f.Root.placeHeader()
	if err != nil {
		return err
	}
	for _, b := range append(f.blocks, block{0, superblock(root, f.end)}) {
		if _, err := w.WriteAt(b.data, b.address); err != nil {
			return err
		}
	}
	return nil
}

func (g *Group) placeHeader() (address int64, err error) {
	if len(g.members) > MaxMembers {
		return 0, fmt.Errorf("hdf5: a group cannot hold %d members", len(g.members))
	}
	messages := slices.Clone(compactGroup)
	for _, m := range g.members {
		if m.group != nil {
			m.address, err = m.group.placeHeader()
			if err != nil {
				return 0, err
			}
		}
		messages = append(messages, link(m.name, m.address))
	}
	return g.file.place(objectHeader(messages...)), nil
}

func (g *Group) dataset(name string, datatype []byte, shape []int64, address, size int64) {
	header := objectHeader(dataspace(shape), message(datatypeMessage, datatype), noFillValue, contiguous(address, size))
	g.members = append(g.members, member{name: name, address: g.file.place(header)})
}

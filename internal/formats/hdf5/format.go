package hdf5

import (
	"encoding/binary"
	"slices"
)

// pack lays out numbers of fixed size, and slices of them, little-endian.
func pack(fields ...any) (data []byte) {
	for _, field := range fields {
		var err error
		data, err = binary.Append(data, binary.LittleEndian, field)
		if err != nil {
			panic(err) // a type without a size, which no input can cause
		}
	}
	return data
}

func superblock(root, end int64) []byte {
	return pack(
		[]byte("\x89HDF\r\n\x1a\n"),
		[5]byte{}, []byte{8, 8, 0}, // versions; the sizes of addresses and lengths
		uint16(4), uint16(16), uint32(0), // the usual ranks of B-trees, of which there are none; flags
		int64(0), undefined, end, undefined, // base, free space, end of file, driver
		int64(0), root, [24]byte{}, // the root's entry, with nothing cached
	)
}

func objectHeader(messages ...[]byte) []byte {
	body := slices.Concat(messages...)
	const version, references = uint16(1), uint32(1)
	return pack(version, uint16(len(messages)), references, uint32(len(body)), [4]byte{}, body)
}

// The types of message.
const (
	dataspaceMessage uint16 = 1
	linkInfoMessage  uint16 = 2
	datatypeMessage  uint16 = 3
	fillValueMessage uint16 = 5
	linkMessage      uint16 = 6
	layoutMessage    uint16 = 8
	groupInfoMessage uint16 = 10
)

func message(kind uint16, fields ...any) []byte {
	body := pack(fields...)
	body = append(body, make([]byte, -len(body)&7)...)
	return pack(kind, uint16(len(body)), [4]byte{}, body)
}

func dataspace(shape []int64) []byte {
	return message(dataspaceMessage, []byte{1, byte(len(shape))}, [6]byte{}, shape)
}

func contiguous(address, size int64) []byte {
	const version, class = byte(3), byte(1)
	return message(layoutMessage, version, class, address, size)
}

func link(name string, address int64) []byte {
	return message(linkMessage, []byte{1, 0, byte(len(name))}, []byte(name), address)
}

var (
	// compactGroup says that the links stand in the header, and in no heap or tree.
	compactGroup = [][]byte{message(linkInfoMessage, [2]byte{}, undefined, undefined), message(groupInfoMessage, [2]byte{})}
	// noFillValue has version 2, early allocation, and no value ever to be written.
	noFillValue = message(fillValueMessage, []byte{2, 1, 1, 0})

	// A type starts with its version and class, three bytes of flags, and its size.
	int32Type   = pack([]byte{0x10, 0x08, 0, 0}, uint32(4), []uint16{0, 32})
	float64Type = pack([]byte{0x11, 0x20, 63, 0}, uint32(8), []uint16{0, 64}, []byte{52, 11, 0, 52}, uint32(1023))
	complexType = pack([]byte{0x16, 2, 0, 0}, uint32(complexBytes), part('r', 0), part('i', 8))
)

// part is a member of the compound: its name, its offset, no dimensions, and its type.
func part(name byte, offset uint32) []byte {
	return pack([8]byte{name}, offset, [28]byte{}, float64Type)
}

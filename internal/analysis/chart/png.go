package chart

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"

	"github.com/klauspost/compress/zlib"
)

// encode writes an opaque image as a PNG file. Most rows of a figure are like the one above, so that one filter does for all, which is
// several times as fast as the search of package png.
func encode(picture *image.RGBA) ([]byte, error) {
	const up, eightBits, trueColour = 2, 8, 2
	width, height := picture.Rect.Dx(), picture.Rect.Dy()
	var packed bytes.Buffer
	packer, row, above := zlib.NewWriter(&packed), make([]byte, 1+3*width), make([]byte, 4*width)
	for y := range height {
		pixels := picture.Pix[y*picture.Stride:][:4*width]
		clear(row)
		row[0] = up
		if !bytes.Equal(pixels, above) {
			for x := range width {
				to, now, before := row[1+3*x:][:3], pixels[4*x:][:3], above[4*x:][:3]
				to[0], to[1], to[2] = now[0]-before[0], now[1]-before[1], now[2]-before[2]
			}
		}
		if _, err := packer.Write(row); err != nil {
			return nil, err
		}
		above = pixels
	}
	if err := packer.Close(); err != nil {
		return nil, err
	}
	file := []byte("\x89PNG\r\n\x1a\n")
	chunk := func(kind string, data []byte) {
		start := len(file) + 4
		file = append(append(binary.BigEndian.AppendUint32(file, uint32(len(data))), kind...), data...)
		file = binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
	}
	size := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(width)), uint32(height))
	chunk("IHDR", append(size, eightBits, trueColour, 0, 0, 0))
	chunk("IDAT", packed.Bytes())
	chunk("IEND", nil)
	return file, nil
}

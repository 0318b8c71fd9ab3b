package testkit

import "hash/crc32"

// InSample reports whether a case with the name is tested: every case under Thorough, and otherwise
// always the same one in so many.
func InSample(name string, oneIn uint32) bool {
	return Thorough || crc32.ChecksumIEEE([]byte(name))%oneIn == 0
}

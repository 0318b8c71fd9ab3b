package testkit

import (
	"hash/crc32"
	"testing"
)

// InSample reports whether a case with the name is tested: every case under Thorough, and otherwise
// always the same one in so many.
func InSample(name string, oneIn uint32) bool {
	return Thorough || OneIn(name, oneIn)
}

// OneIn picks always the same one in so many names.
func OneIn(name string, count uint32) bool { return crc32.ChecksumIEEE([]byte(name))%count == 0 }

// Lengthy leaves a test to the tag integration.
func Lengthy(t *testing.T) {
	t.Helper()
	if !Thorough {
		t.Skip("needs the tag integration")
	}
}

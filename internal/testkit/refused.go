package testkit

import (
	"errors"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// Refused fails the test unless err is bad input, with a message that contains want.
func Refused(t testing.TB, err error, want string) {
	t.Helper()
	if bad := (*textfile.Error)(nil); !errors.As(err, &bad) || !strings.Contains(err.Error(), want) {
		t.Errorf("got  %v\nwant %s", err, want)
	}
}

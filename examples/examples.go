// Package examples holds the run files that `keldysh init` writes.
package examples

import "embed"

// Files are the run files, and the tables and models that they name.
//
//go:embed *.toml *.csv *.fcidump *.dipoles
var Files embed.FS

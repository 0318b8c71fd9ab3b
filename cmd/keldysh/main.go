// Command keldysh propagates nonequilibrium Green functions of driven electron systems.
package main

import "github.com/keldysh-go/keldysh/cmd/cli"

func main() { cli.Main() }

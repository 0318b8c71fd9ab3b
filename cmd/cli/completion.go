package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

var shells = []string{"bash", "zsh", "fish"}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name: "completion", ArgsUsage: "SHELL", Usage: "print the tab completion for bash, zsh or fish",
		Description: "Example: source <(keldysh completion bash)\nIn fish: keldysh completion fish | source",
		Action: func(c *cli.Context) error {
			shell, err := argument(c)
			if err != nil {
				return err
			}
			var script string
			switch shell {
			case "bash":
				script = bashCompletion()
			case "zsh":
				script = "(( $+functions[compdef] )) || { autoload -U compinit && compinit -i; }\nautoload -U bashcompinit && bashcompinit\n" + bashCompletion()
			case "fish":
				script = fishCompletion()
			default:
				return textfile.Errorf("", "unknown shell %q%s", textfile.Clip(shell), textfile.Suggest(shell, shells))
			}
			_, err = io.WriteString(c.App.Writer, script)
			return err
		},
	}
}

// completions returns a command's long flags, and its arguments unless they are paths.
func completions(command *cli.Command) (flags []string, arguments string) {
	for _, flag := range command.Flags {
		flags = append(flags, flag.Names()[0])
	}
	return append(flags, "help"), strings.Join(map[string][]string{"init": exampleNames(), "completion": shells}[command.Name], " ")
}

// bashCompletion leaves paths to the shell, which completes them where the script offers nothing.
func bashCompletion() string {
	var names, cases strings.Builder
	for _, command := range commands() {
		flags, arguments := completions(command)
		fmt.Fprintf(&names, "%s ", command.Name)
		fmt.Fprintf(&cases, "    %s) flags=%q arguments=%q ;;\n", command.Name, "--"+strings.Join(flags, " --"), arguments)
	}
	return fmt.Sprintf(`_keldysh() {
  local word="${COMP_WORDS[COMP_CWORD]}" flags="--help --version" arguments="%shelp"
  ((COMP_CWORD > 1)) && case "${COMP_WORDS[1]}" in
%s  esac
  [[ $word == -* ]] && arguments=$flags
  [[ ${COMP_WORDS[COMP_CWORD-1]} == -o || ${COMP_WORDS[COMP_CWORD-1]} == --output ]] && arguments=
  COMPREPLY=($(compgen -W "$arguments" -- "$word"))
}
complete -o default -F _keldysh keldysh
`, &names, &cases)
}

func fishCompletion() string {
	var script strings.Builder
	script.WriteString("complete -c keldysh -n __fish_use_subcommand -l help -l version\n")
	for _, command := range commands() {
		fmt.Fprintf(&script, "complete -c keldysh -n __fish_use_subcommand -f -a %s -d %s\n", command.Name, shellWord(command.Usage))
		flags, arguments := completions(command)
		fmt.Fprintf(&script, "complete -c keldysh -n '__fish_seen_subcommand_from %s' -l %s", command.Name, strings.Join(flags, " -l "))
		if arguments != "" {
			fmt.Fprintf(&script, "\ncomplete -c keldysh -n '__fish_seen_subcommand_from %s' -f -a %s", command.Name, shellWord(arguments))
		}
		script.WriteString("\n")
	}
	return script.String()
}

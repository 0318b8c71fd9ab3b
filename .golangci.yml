version: "2"
run:
  build-tags: [integration]
linters:
  default: standard
  enable: [copyloopvar, durationcheck, errorlint, gocritic, intrange, makezero, misspell, nilerr, revive, unconvert, usetesting]
  settings:
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: error-return
        - name: error-strings
        - name: receiver-naming
        - name: unused-parameter
        - name: var-naming
    staticcheck:
      dot-import-whitelist: [github.com/keldysh-go/keldysh/internal/testkit]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]

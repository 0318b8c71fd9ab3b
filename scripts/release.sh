#!/usr/bin/env bash
# Builds static archives for Linux and macOS on amd64 and arm64, with their SHA256SUMS.
# Usage: scripts/release.sh [FOLDER]     The default is dist. The version is that of the git tag or commit.
set -euo pipefail
mkdir -p -- "${1:-dist}"
dist=$(cd -- "${1:-dist}" && pwd)
work=$(mktemp -d)
readonly dist work
trap 'rm -rf "$work"' EXIT
cd "$(dirname "$0")/.."
export CGO_ENABLED=0 COPYFILE_DISABLE=1

# licences prints those of Go and of the modules that the program links.
licences() {
  local module folder file
  { echo "Go $(go env GOROOT)"; go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/keldysh; } |
    sort -u | while read -r module folder; do
    for file in "$folder"/{LICEN[CS]E,COPYING}*; do
      if [[ -f $file ]]; then
        printf '\n==== %s: %s\n\n' "$module" "${file##*/}"
        cat "$file"
      fi
    done
  done
}

declare -a archives=()
for target in linux/amd64 linux/arm64 darwin/amd64 darwin/arm64; do
  export GOOS=${target%/*} GOARCH=${target#*/}
  go build -trimpath -ldflags '-s -w' -o "$work/keldysh" ./cmd/keldysh
  version=$(go version -m "$work/keldysh" | awk '$1 == "mod" { gsub(/[()]/, "", $3); print $3 }')
  name="keldysh-$version-$GOOS-$GOARCH"
  mkdir "$work/$name"
  mv "$work/keldysh" "$work/$name"
  cp -R README.md LICENSE docs "$work/$name"
  licences >"$work/$name/THIRD_PARTY_LICENSES"
  tar -C "$work" -czf "$dist/$name.tar.gz" "$name"
  archives+=("$name.tar.gz")
done

cd "$dist"
declare -a checksum=(sha256sum)
command -v sha256sum >/dev/null || checksum=(shasum -a 256)
"${checksum[@]}" "${archives[@]}" | tee SHA256SUMS

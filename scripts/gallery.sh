#!/usr/bin/env bash
# Draws the figures of docs/gallery.md again, with the commands that the page gives.
# Usage: scripts/gallery.sh [FOLDER]     The default is docs/img.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p -- "${1:-$root/docs/img}"
images=$(cd -- "${1:-$root/docs/img}" && pwd)
work=$(mktemp -d)
readonly root images work
trap 'rm -rf "$work"' EXIT

go build -C "$root" -o "$work/keldysh" ./cmd/keldysh
cd "$work"
sed -n 's/^    keldysh init \([a-z-]*\) && keldysh \([a-z]*\) .*/\1 \2/p' "$root/docs/gallery.md" | while read -r name command; do
  SECONDS=0
  ./keldysh init "$name" >/dev/null
  ./keldysh "$command" "$name.toml" --quiet
  grep -oE "\`$name(-sweep)?/[^\`]*\.svg" "$root/docs/gallery.md" | tr -d '\140' | while read -r figure; do
    cp "$figure" "$images/$name-${figure##*/}"
  done
  echo "$name: $SECONDS s"
done

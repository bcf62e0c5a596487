#!/usr/bin/env bash
# Packs a binary that was built for this machine into target/debian/*.deb. Needs cargo-deb.
set -euo pipefail

binary=$(realpath "${1:?usage: build-deb.sh BINARY [flags of cargo-deb]}")
cd "$(dirname "$0")/../.."

# cargo-deb looks for its files in the target folder, so it gets one of its own.
CARGO_TARGET_DIR=$(mktemp --directory)
export CARGO_TARGET_DIR
trap 'rm -r "$CARGO_TARGET_DIR"' EXIT
files=$CARGO_TARGET_DIR/release

install -D "$binary" "$files/upsbridge"
"$binary" man-pages "$files/man"
gzip --best --no-name "$files"/man/*
mkdir -p "$files/completions" target/debian
for shell in bash fish zsh; do
    "$binary" completions "$shell" >"$files/completions/$shell"
done
cargo-deb --no-build --no-strip --output target/debian/ "${@:2}"

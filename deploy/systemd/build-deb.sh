#!/usr/bin/env bash
# Packs a binary into target/debian/*.deb. Needs cargo-deb, and for another machine's binary qemu-user and its libc6.
set -euo pipefail

binary=$(realpath "${1:?usage: build-deb.sh BINARY [flags of cargo-deb]}")
cd "$(dirname "$0")/../.."

refuse() {
    echo "error: $1" >&2
    exit 2
}

headers=$(LC_ALL=C readelf --file-header --program-headers "$binary")
# A static C library still loads the system's name services, and those of a newer system can crash it.
[[ $headers == *INTERP* ]] || refuse "$binary is linked statically; build it without crt-static"
case $(grep Machine: <<<"$headers") in
*X86-64) architecture=amd64 target=x86_64-unknown-linux-gnu emulator=qemu-x86_64 ;;
*AArch64) architecture=arm64 target=aarch64-unknown-linux-gnu emulator=qemu-aarch64 ;;
*ARM) architecture=armhf target=armv7-unknown-linux-gnueabihf emulator=qemu-arm ;;
*) architecture=$(dpkg --print-architecture) target=$(rustc --print host-tuple) ;;
esac
run=("$binary")
[[ $architecture == "$(dpkg --print-architecture)" ]] || run=("$emulator" "$binary")

# cargo-deb looks for its files in the target folder, so it gets one of its own.
CARGO_TARGET_DIR=$(mktemp --directory)
export CARGO_TARGET_DIR
trap 'rm -r "$CARGO_TARGET_DIR"' EXIT
files=$CARGO_TARGET_DIR/$target/release

install -D "$binary" "$files/upsbridge"
"${run[@]}" man-pages "$files/man"
gzip --best --no-name "$files"/man/*
mkdir -p "$files/completions" target/debian
for shell in bash fish zsh; do
    "${run[@]}" completions "$shell" >"$files/completions/$shell"
done
cargo-deb --no-build --no-strip --target "$target" --output target/debian/ "${@:2}"

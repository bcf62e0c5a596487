#!/usr/bin/env bash
# Builds for arm64 and armv7, runs each under qemu through an outage, and packs each as a .deb. Needs root.
source "$(dirname "$0")/../lib.sh"

dpkg --add-architecture arm64
dpkg --add-architecture armhf
# Debian's Rust comes with the standard library for both.
need_packages rustc-web libstd-rust-web-dev:{arm64,armhf} gcc-{aarch64-linux-gnu,arm-linux-gnueabihf} \
    libc6-dev-{arm64,armhf}-cross qemu-user dpkg-dev
need_cargo_deb

export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_ARMV7_UNKNOWN_LINUX_GNUEABIHF_LINKER=arm-linux-gnueabihf-gcc
# A debug build is quicker, and stops at a sum that overflows 32 bits.
RUSTC=/usr/bin/rustc cargo build --quiet --locked --no-default-features --target-dir target/arm \
    --target aarch64-unknown-linux-gnu --target armv7-unknown-linux-gnueabihf

interop test_arm.py

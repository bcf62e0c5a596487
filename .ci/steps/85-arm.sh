#!/usr/bin/env bash
# Runs the builds for arm64 and armv7 under qemu through an outage, and packs each as a .deb. Needs root.
source "$(dirname "$0")/../lib.sh"

need_arm_tools
need_cargo_deb
# If the build that an earlier step has started still runs, this waits for it.
build_for_arm

interop test_arm.py

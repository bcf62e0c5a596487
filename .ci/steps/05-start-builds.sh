#!/usr/bin/env bash
# Most steps mainly wait, so the slow builds of the last two steps use their idle time. Those steps report any error.
# Needs root.
source "$(dirname "$0")/../lib.sh"

need_image_tools
need_arm_tools
# A download at idle priority could hold cargo's lock, and with it the other steps.
cargo fetch --locked --quiet

exec {lock}>"$INTEROP_TOOLS/images.lock"
flock "$lock"
(
    chrt --idle --pid 0 "$BASHPID"
    bash .ci/build-images.sh {lock}>&-
    need_cargo_deb
    echo "${CI_RUN:-}" >"$INTEROP_TOOLS/images.built"
    exec {lock}>&-
    build_for_arm
) &>"$INTEROP_TOOLS/builds.log" &

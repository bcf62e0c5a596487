#!/usr/bin/env bash
# Runs the image, the add-on and the .deb. Needs root.
source "$(dirname "$0")/../lib.sh"

need_image_tools
need_snmp_tools
need_packages dpkg-dev git groff-base openssl procps shellcheck strace systemd udev
# Wait for the builds that the first step has started. If they have failed, building again shows why.
flock "$INTEROP_TOOLS/images.lock" true
if [[ -z ${CI_RUN:-} || $(cat "$INTEROP_TOOLS/images.built" 2>/dev/null) != "$CI_RUN" ]]; then
    bash .ci/build-images.sh
fi
need_cargo_deb

shellcheck deploy/systemd/debian/post{inst,rm}
# The tests of the package run cargo, which relinks its own binary while the other worker is using it.
cargo build --locked --quiet --bin upsbridge --test program
ln --force target/debug/upsbridge target/debug/upsbridge-interop
export INTEROP_BINARY=$PWD/target/debug/upsbridge-interop
interop --numprocesses 2 --dist loadfile test_package.py test_addon.py test_image.py

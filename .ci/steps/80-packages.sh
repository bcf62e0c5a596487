#!/usr/bin/env bash
# Runs the image, the add-on and the .deb. Needs root.
source "$(dirname "$0")/../lib.sh"

need_image_tools
need_packages dpkg-dev git groff-base openssl procps shellcheck strace systemd udev
# Wait for the builds that the first step has started. If they have failed, building again shows why.
flock "$INTEROP_TOOLS/images.lock" true
if [[ -z ${CI_RUN:-} || $(cat "$INTEROP_TOOLS/images.built" 2>/dev/null) != "$CI_RUN" ]]; then
    bash .ci/build-images.sh
fi
need_cargo_deb

shellcheck deploy/systemd/debian/post{inst,rm}
interop test_image.py test_addon.py test_package.py

#!/usr/bin/env bash
source "$(dirname "$0")/../lib.sh"

# Debian's NUT clients are unpacked and not installed, so that no service starts or is enabled.
unpack_nut() (
    local root=() work
    ((EUID == 0)) || root=(sudo)
    work=$(mktemp -d "$INTEROP_TOOLS/nut.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    cd "$work"
    "${root[@]}" apt-get update -qq
    apt-get download -qq nut-client libupsclient6
    for package in *.deb; do
        dpkg-deb --extract "$package" files
    done
    mv files "$INTEROP_TOOLS/nut"
)

need_packages libnss3
[[ -d $INTEROP_TOOLS/nut ]] || unpack_nut
# The tests mostly wait for upsmon's timers. Handing them out one by one keeps the long ones from queueing on one worker.
interop --numprocesses 12 --maxschedchunk 1 test_servers.py test_nut.py

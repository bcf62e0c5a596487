#!/usr/bin/env bash
# Builds the image and the add-on. Needs root.
source "$(dirname "$0")/lib.sh"

need_image_tools

# The Dockerfile's cache mounts live under TMPDIR.
build() {
    TMPDIR=$INTEROP_TOOLS/buildah/tmp buildah build --pull-never --format docker --volume "$(rustc --print sysroot):/opt/rust:ro" \
        --volume "${CARGO_HOME:-$HOME/.cargo}/registry:/opt/cargo/registry:ro" "$@"
}

# No base image is pulled. This one replaces Debian's image and, with our toolchain mounted, Rust's image too.
if ! buildah inspect --type image localhost/debian &>/dev/null; then
    base=$(buildah from scratch)
    debootstrap --variant=minbase --include=ca-certificates,curl,gcc,jq,libc6-dev bookworm \
        "$(buildah mount "$base")" >/dev/null
    buildah config --env PATH=/opt/rust/bin:/usr/sbin:/usr/bin --env CARGO_HOME=/opt/cargo \
        --env CARGO_NET_OFFLINE=true "$base"
    buildah commit --quiet --rm "$base" localhost/debian
fi

buildah tag localhost/debian docker.io/library/{debian:bookworm-slim,rust:1.95-bookworm,rust:1.95-slim-bookworm}

cargo fetch --locked --quiet
version=$(cargo pkgid | sed 's/.*[#@]//')
build --file docker/Dockerfile --tag localhost/upsbridge .
# The Supervisor's own context and arguments.
arch=$(uname -m | sed s/x86_64/amd64/)
build --tag localhost/upsbridge-addon --file Dockerfile --platform "linux/$(dpkg --print-architecture)" \
    --label "io.hass.version=$version" --label "io.hass.arch=$arch" \
    --build-arg "BUILD_VERSION=$version" --build-arg "BUILD_ARCH=$arch" .
# Remove what earlier runs have left in our image store.
buildah rm --all >/dev/null
buildah rmi --prune >/dev/null

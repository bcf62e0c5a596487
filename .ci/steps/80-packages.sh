#!/usr/bin/env bash
# Builds the image, the add-on and the .deb around one release binary, and runs each. Needs root.
source "$(dirname "$0")/../lib.sh"

need_packages buildah debootstrap dpkg-dev git groff-base openssl procps shellcheck strace systemd udev
[[ -x $INTEROP_TOOLS/cargo-deb/bin/cargo-deb ]] ||
    cargo install --quiet --debug --locked --root "$INTEROP_TOOLS/cargo-deb" cargo-deb@3.8.0
PATH=$INTEROP_TOOLS/cargo-deb/bin:$PATH

# The Dockerfile's cache mounts live under TMPDIR.
store=$INTEROP_TOOLS/buildah
mkdir -p "$store/tmp"
export BUILDAH_ISOLATION=chroot CONTAINERS_STORAGE_CONF=$store/storage.conf
printf '[storage]\ndriver = "overlay"\ngraphroot = "%s"\nrunroot = "%s"\n' "$store/images" "$store/run" \
    >"$CONTAINERS_STORAGE_CONF"
build() {
    TMPDIR=$store/tmp buildah build --pull-never --format docker "$@"
}

# No base image is pulled. This stands in for Debian's, and with our toolchain mounted for Rust's.
if ! buildah inspect --type image localhost/debian &>/dev/null; then
    base=$(buildah from scratch)
    debootstrap --variant=minbase --include=ca-certificates,curl,gcc,jq,libc6-dev bookworm \
        "$(buildah mount "$base")" >/dev/null
    buildah config --env PATH=/opt/rust/bin:/usr/sbin:/usr/bin --env CARGO_HOME=/opt/cargo \
        --env CARGO_NET_OFFLINE=true "$base"
    buildah commit --quiet --rm "$base" localhost/debian
fi

cargo fetch --locked --quiet
version=$(cargo pkgid | sed 's/.*[#@]//')
build --file docker/Dockerfile --tag localhost/upsbridge --tag "localhost/upsbridge:$version" \
    --build-arg BUILDER=localhost/debian --volume "$(rustc --print sysroot):/opt/rust:ro" \
    --volume "${CARGO_HOME:-$HOME/.cargo}/registry:/opt/cargo/registry:ro" .
build --tag localhost/upsbridge-addon --build-arg BASE=localhost/debian --build-arg BRIDGE=localhost/upsbridge \
    --build-arg "BUILD_VERSION=$version" deploy/home-assistant/addon
# What earlier runs have left in our store.
buildah rm --all >/dev/null
buildah rmi --prune >/dev/null

shellcheck deploy/systemd/debian/postinst
interop test_image.py test_addon.py test_package.py

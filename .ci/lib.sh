# shellcheck shell=bash
# Helpers that all steps share. A step can be run alone: bash .ci/steps/NAME.sh
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export INTEROP_TOOLS=${INTEROP_TOOLS:-$HOME/.cache/upsbridge-ci}
export PATH=$INTEROP_TOOLS/venv/bin:$PATH:/usr/sbin
export PYTHONDONTWRITEBYTECODE=1
mkdir -p "$INTEROP_TOOLS"

# Installs the given Debian packages if they are missing.
need_packages() {
    local package missing=() root=()
    for package; do
        dpkg-query -Wf '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || root=(sudo)
    "${root[@]}" apt-get update -qq
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 install -qq --yes \
        --no-install-recommends "${missing[@]}" >/dev/null
}

need_python() {
    cmp -s .ci/requirements.txt "$INTEROP_TOOLS/venv/installed" && return 0
    [[ -d $INTEROP_TOOLS/venv ]] || python3 -m venv "$INTEROP_TOOLS/venv"
    "$INTEROP_TOOLS/venv/bin/pip" install --quiet --disable-pip-version-check --requirement .ci/requirements.txt
    cp .ci/requirements.txt "$INTEROP_TOOLS/venv/installed"
}

# Unpacks Debian's packages into a folder of $INTEROP_TOOLS. They are not installed, so no service starts or is enabled.
# The package lists are private, since the IETF's MIBs are in non-free.
unpack_packages() (
    local folder=$INTEROP_TOOLS/$1 work package
    [[ -d $folder ]] && return 0
    work=$(mktemp -d "$folder.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    cd "$work"
    mkdir -p lists/partial
    echo "deb http://deb.debian.org/debian bookworm main non-free" >sources.list
    local apt=(apt-get -qq -o "Dir::Etc::SourceList=$work/sources.list" -o Dir::Etc::SourceParts=-
        -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o "APT::Sandbox::User=$(id -un)"
        -o "APT::Architectures=$(dpkg --print-architecture)")
    "${apt[@]}" update
    "${apt[@]}" download "${@:2}"
    for package in *.deb; do
        dpkg-deb --extract "$package" files
    done
    mv files "$folder"
)

need_nut_clients() {
    need_packages libnss3
    unpack_packages nut nut-client libupsclient6
}

# net-snmp's programs, NUT's SNMP driver, and the MIBs as the RFCs have them.
need_snmp_tools() {
    local folder=$INTEROP_TOOLS/snmp rfc
    need_packages snmp libnetsnmptrapd40 smistrip
    unpack_packages snmp snmptrapd nut-snmp snmp-mibs-downloader
    mkdir -p "$folder/mibs"
    for rfc in 1628 2578 2579 2580 3411 3418; do
        zcat "$folder/usr/share/snmp/mibs-downloader/mibrfcs/rfc$rfc.txt.gz" | smistrip -d "$folder/mibs" - >/dev/null
    done
    # RFC 1628 forgets this import.
    sed -i '0,/Gauge32, Integer32/s//&, mib-2/' "$folder/mibs/UPS-MIB"
}

need_cargo_deb() {
    [[ -x $INTEROP_TOOLS/cargo-deb/bin/cargo-deb ]] ||
        cargo install --quiet --debug --locked --root "$INTEROP_TOOLS/cargo-deb" cargo-deb@3.8.0
    PATH=$INTEROP_TOOLS/cargo-deb/bin:$PATH
}

# conda-forge's build saves several minutes of compiling.
need_cargo_deny() {
    local folder=$INTEROP_TOOLS/cargo-deny version=0.19.0
    PATH=$folder/bin:$PATH
    if [[ -x $folder/bin/cargo-deny ]]; then
        return 0
    elif command -v micromamba >/dev/null; then
        micromamba create --quiet --yes --prefix "$folder" --channel conda-forge "cargo-deny=$version"
    else
        cargo install --quiet --debug --locked --root "$folder" "cargo-deny@$version"
    fi
}

need_ntfy_and_mailpit() {
    local ntfy=2.21.0 mailpit=1.30.1
    local folder=$INTEROP_TOOLS/ntfy-$ntfy-mailpit-$mailpit
    if [[ ! -x $folder/bin/ntfy || ! -x $folder/bin/mailpit ]]; then
        if ! command -v micromamba >/dev/null; then
            echo "ntfy and Mailpit come from conda-forge; install micromamba, and put it on the PATH" >&2
            return 1
        fi
        micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge \
            "ntfy==$ntfy" "mailpit==$mailpit"
    fi
    # The tests look here, so that they can also be run by hand.
    ln -sfn "$folder" "$INTEROP_TOOLS/notify"
}

need_image_tools() {
    local store=$INTEROP_TOOLS/buildah
    need_packages buildah debootstrap
    mkdir -p "$store/tmp"
    export BUILDAH_ISOLATION=chroot CONTAINERS_STORAGE_CONF=$store/storage.conf
    [[ -f $CONTAINERS_STORAGE_CONF ]] ||
        printf '[storage]\ndriver = "overlay"\ngraphroot = "%s"\nrunroot = "%s"\n' "$store/images" "$store/run" \
            >"$CONTAINERS_STORAGE_CONF"
}

need_arm_tools() {
    dpkg --add-architecture arm64
    dpkg --add-architecture armhf
    # Debian's Rust comes with the standard library for both.
    need_packages rustc-web libstd-rust-web-dev:{arm64,armhf} gcc-{aarch64-linux-gnu,arm-linux-gnueabihf} \
        libc6-dev-{arm64,armhf}-cross qemu-user dpkg-dev
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
    export CARGO_TARGET_ARMV7_UNKNOWN_LINUX_GNUEABIHF_LINKER=arm-linux-gnueabihf-gcc
}

# An unoptimised debug build is quicker, and panics on a 32-bit overflow.
build_for_arm() {
    CARGO_PROFILE_DEV_OPT_LEVEL=0 RUSTC=/usr/bin/rustc \
        cargo build --quiet --locked --no-default-features --target-dir target/arm \
        --target aarch64-unknown-linux-gnu --target armv7-unknown-linux-gnueabihf
}

# Runs files of tests/interop against the debug build.
interop() {
    need_packages mosquitto
    need_python
    # Naming a test selects the same features as `cargo test`, so that its build is reused.
    cargo build --locked --quiet --bin upsbridge --test program
    (cd tests/interop && pytest --quiet "$@")
}

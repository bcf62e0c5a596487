#!/usr/bin/env bash
# install.sh VENV RELEASE: puts a real Home Assistant into a virtualenv. A second run does nothing.
#
# Home Assistant needs a newer Python than Debian 12 has. So a later Debian's is unpacked into
# VENV.python, with its own libc. Nothing is installed system-wide.
set -euo pipefail

venv=$(realpath -m "${1:?usage: install.sh VENV RELEASE}")
release=${2:?usage: install.sh VENV RELEASE}
lock=$(dirname "$(realpath "$0")")/locks/ha-$release.txt
tools=$venv.tools root=$venv.python

case $release in
    2025.4.4) suite=trixie python=python3.13 ;;
    2026.12.2) suite=forky python=python3.14 ;;
    *) echo "Home Assistant $release has no lock file" >&2 && exit 2 ;;
esac
cmp -s "$lock" "$venv/.lock-installed" && exit 0

unpack_python() {
    local apt=$root/apt mirror deb libc
    mirror=$(cat /etc/apt/sources.list.d/debian.sources /etc/apt/sources.list 2>/dev/null |
        awk '/^(URIs:|deb [^[])/ && !found++ {print $2}' || true)
    mkdir -p "$apt"/{lists/partial,archives/partial,none}
    : >"$apt/status"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >"$apt/sources.list"
    local private=(
        -qq -o "Dir::Etc::SourceList=$apt/sources.list" -o "Dir::Etc::SourceParts=$apt/none"
        -o "Dir::State::Lists=$apt/lists" -o "Dir::State::status=$apt/status"
        -o "Dir::Cache=$apt" -o Acquire::Languages=none
    )
    apt-get "${private[@]}" update
    apt-get "${private[@]}" install --yes --download-only --no-install-recommends "$python" libstdc++6
    # For the packages that come with no wheel. Only Python's own headers: the C library's are the host's.
    (cd "$apt/archives" && apt-get "${private[@]}" download "lib$python-dev")
    for deb in "$apt"/archives/*.deb; do dpkg-deb --extract "$deb" "$root"; done
    libc=$root/usr/lib/$(uname -m)-linux-gnu
    # DT_RPATH, unlike DT_RUNPATH, also covers the extension modules that are loaded later.
    "$tools/bin/patchelf" --set-interpreter "$libc"/ld-linux-*.so.? --force-rpath --set-rpath "$libc" \
        "$root/usr/bin/$python"
    rm -rf "$apt"
}

rm -rf "$venv" "$root"
python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --disable-pip-version-check uv==0.13.15 patchelf==0.19.3.0
unpack_python

export SSL_CERT_FILE=${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}
"$tools/bin/uv" venv --quiet --no-python-downloads --python "$root/usr/bin/$python" "$venv"
CPATH=$root/usr/include "$tools/bin/uv" pip install --quiet --no-deps --python "$venv" --requirements "$lock"
"$venv/bin/python" -c 'import homeassistant.bootstrap, homeassistant.components.mqtt.config_flow'
cp "$lock" "$venv/.lock-installed"

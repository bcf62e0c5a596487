#!/usr/bin/env bash
source "$(dirname "$0")/../lib.sh"

need_packages shellcheck
need_python
cargo fmt --check
rustfmt --check --edition 2024 fuzz/targets/*.rs
cargo clippy --locked --all-targets -- -D warnings
cargo clippy --locked --no-default-features -- -D warnings
ruff check --no-cache .
ruff format --no-cache --check .
mypy --cache-dir "$INTEROP_TOOLS/mypy" .
git ls-files -z '*.sh' .ci/run .fuzz/run | xargs -0 shellcheck --external-sources --source-path=SCRIPTDIR --source-path=.ci --exclude=SC1091

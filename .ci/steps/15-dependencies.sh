#!/usr/bin/env bash
# Checks the licences and sources of the crates against deny.toml, and looks for security advisories.
source "$(dirname "$0")/../lib.sh"

need_cargo_deny
cargo deny --locked check licenses bans sources

# The advisory database is not in any package registry, so a machine with no internet can't have it.
if timeout 60 cargo deny fetch db 2>/dev/null; then
    cargo deny --locked check --disable-fetch advisories
else
    echo "NOT CHECKED: security advisories, because the RustSec database can't be fetched" >&2
fi

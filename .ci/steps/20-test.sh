#!/usr/bin/env bash
source "$(dirname "$0")/../lib.sh"

cargo test --locked

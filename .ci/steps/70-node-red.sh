#!/usr/bin/env bash
# Runs the flows of deploy/node-red in real Node-RED.
source "$(dirname "$0")/../lib.sh"

command -v npm >/dev/null || need_packages nodejs npm
# The date pins the versions of these two packages' dependencies.
wanted=(node-red@4.1.18 @flowfuse/node-red-dashboard@1.31.0 --before=2026-12-21)
folder=$INTEROP_TOOLS/node-red
if [[ $(cat "$folder/installed" 2>/dev/null) != "${wanted[*]}" ]]; then
    mkdir -p "$folder"
    npm install --prefix "$folder" --loglevel=error --no-audit --no-fund --ignore-scripts "${wanted[@]}"
    echo "${wanted[*]}" >"$folder/installed"
fi

interop --numprocesses 4 test_node_red.py

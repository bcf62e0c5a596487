#!/usr/bin/env bash
source "$(dirname "$0")/../lib.sh"

need_python
folder=tests/interop/homeassistant
for lock in "$folder"/locks/ha-*.txt; do
    name=$(basename "$lock" .txt)
    "$folder/install.sh" "$INTEROP_TOOLS/$name" "${name#ha-}"
done
# The driver runs inside Home Assistant, so it is checked against the newest one's own types.
mypy --config-file= --strict --python-version 3.14 --python-executable "$INTEROP_TOOLS/$name/bin/python" \
    --cache-dir "$INTEROP_TOOLS/mypy-$name" "$folder/driver.py"
interop --numprocesses 2 --dist loadgroup test_home_assistant.py

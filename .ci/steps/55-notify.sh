#!/usr/bin/env bash
# Sends messages to a real ntfy and a real Mailpit, and runs a scheduled battery test.
source "$(dirname "$0")/../lib.sh"

need_ntfy_and_mailpit
# The tests mostly wait for the bridge's timers.
interop --numprocesses 8 --maxschedchunk 1 test_notify.py

#!/usr/bin/env bash
source "$(dirname "$0")/../lib.sh"

need_nut_clients
# The tests mostly wait for upsmon's timers. Handing them out one by one keeps the long ones from queueing on one worker.
interop --numprocesses 12 --maxschedchunk 1 test_servers.py test_nut.py

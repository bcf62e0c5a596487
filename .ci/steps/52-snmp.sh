#!/usr/bin/env bash
# Asks the SNMP agent with net-snmp and with NUT's snmp-ups driver, and sends its traps to snmptrapd.
# The test of `setup` is here too, since it tries the saved configuration with the same clients.
source "$(dirname "$0")/../lib.sh"

need_nut_clients
need_snmp_tools
# The tests mostly wait for the bridge's timers.
interop --numprocesses 12 --maxschedchunk 1 test_snmp.py test_setup.py

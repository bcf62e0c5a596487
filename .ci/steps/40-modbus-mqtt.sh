#!/usr/bin/env bash
source "$(dirname "$0")/../lib.sh"

need_packages mbpoll nats-server openssl ser2net socat
# These tests mostly wait, so more of them run at once than there may be cores.
interop --numprocesses 4 test_brokers.py test_limits.py test_lines.py test_modbus.py test_mosquitto.py test_mosquitto_security.py

#!/usr/bin/env bash
# The next steps mostly wait, so the slow builds for ARM use their idle time. 85-arm.sh reports any error. Needs root.
source "$(dirname "$0")/../lib.sh"

need_arm_tools
build_for_arm chrt --idle 0 &>/dev/null &

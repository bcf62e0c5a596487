#!/usr/bin/env bash
# Turns the add-on's options into variables, keeps the bridge running, and passes on the Supervisor's broker.
set -euo pipefail

OPTIONS=/data/options.json
# The options that still apply when there is a configuration file. The UPSs then come from the file alone.
BESIDE_A_FILE='test("^(mqtt|http_|ntfy|mail|webhook|heartbeat|notify_|snmp_|log$)")'

refuse() {
    echo "error: $1" >&2
    exit 2
}

option() {
    jq --raw-output --arg key "$1" '.[$key] // empty' "$OPTIONS"
}

# Prints the options that are set, and whose names fit a condition.
options() {
    jq "del(.config_file, (.mapping | select(. == \"scan\")))
        | with_entries(select(.value != null and (.key | $1)))" "$OPTIONS"
}

# Exports each key of the JSON object on standard input. The values never pass through the shell's parser.
export_keys() {
    local assignment
    while IFS= read -r -d '' assignment; do
        export "${assignment?}"
    done < <(jq --join-output 'to_entries[] | "UPSBRIDGE_\(.key | ascii_upcase)=\(.value)\u0000"')
}

warn_unused() {
    local names
    names=$(options "$1" | jq --raw-output 'with_entries(select(.value != "")) | keys | join(", ")')
    [[ -z $names ]] || echo "warning: these options are not used $2: $names" >&2
}

# Prints the broker as a configuration. The token goes by standard input, where no process list shows it.
ask_supervisor() {
    curl --silent --fail --max-time 10 --noproxy '*' --header @- "$SUPERVISOR_API/services/mqtt" \
        <<<"Authorization: Bearer $SUPERVISOR_TOKEN" |
        jq --exit-status '.data | select(.host)
            | {mqtt: {url: "\(if .ssl then "mqtts" else "mqtt" end)://\(.host):\(.port)", username, password}}
            | del(.mqtt[] | select(. == null or . == ""))' 2>/dev/null
}

# After a power cut the broker may come up later than we do, and its password changes when it is installed anew.
follow_broker() {
    local broker known=
    while kill -0 $$ 2>/dev/null; do
        if broker=$(ask_supervisor) && [[ $broker && $broker != "$known" ]]; then
            known=$broker
            printf '%s\n' "$broker" >"$UPSBRIDGE_OFFERED_BROKER.new"
            mv "$UPSBRIDGE_OFFERED_BROKER.new" "$UPSBRIDGE_OFFERED_BROKER"
            kill -HUP $$
        elif [[ -z $known ]]; then
            known=none
            echo "The Supervisor offers no broker yet, so the bridge runs without one until it does." \
                "Start the Mosquitto add-on, or set the option 'mqtt'." >&2
        fi
        if [[ $known == none ]] && ((SECONDS < 600)); then sleep 2; else sleep 30; fi
    done
}

pass_on() {
    [[ -z $bridge ]] || kill "-$1" "$bridge" 2>/dev/null || true
}

# Starts the bridge again after a crash. The Supervisor does that only if its watchdog is on, and it is off by default.
keep_running() {
    local is_stopping='' status
    trap 'is_stopping=yes; pass_on TERM' TERM INT
    until [[ $is_stopping ]]; do
        # The bridge catches HUP before it reads its files, so one that comes sooner can be dropped.
        (trap '' HUP && exec upsbridge run) &
        bridge=$!
        # A stop that came just now found no bridge to pass on to.
        [[ -z $is_stopping ]] || pass_on TERM
        # Each signal ends a wait early.
        while kill -0 "$bridge" 2>/dev/null; do wait "$bridge" || true; done
        wait "$bridge" && status=0 || status=$?
        bridge=
        # Status 2 means a wrong configuration, which a restart would not fix.
        [[ -z $is_stopping && $status != 2 ]] || exit "$status"
        echo "warning: the bridge has ended with status $status, and starts again in 1 s" >&2
        sleep 1
    done
}

file=$(option config_file)
if [[ $file ]]; then
    export UPSBRIDGE_CONFIG=/config/${file#/config/}
    [[ -f $UPSBRIDGE_CONFIG ]] ||
        refuse "there is no ${file@Q} in the add-on's folder under app_configs; put it there, or clear 'config_file'"
    # No other folder lasts, so this overrides the file's `state_dir`.
    export UPSBRIDGE_STATE_DIR=$STATE_DIRECTORY
    # A read-only `commands` option overrides whatever the file allows.
    if jq --exit-status '.commands // empty | test("^\\s*$|\\bnone\\b"; "i")' "$OPTIONS" >/dev/null; then
        export UPSBRIDGE_COMMANDS=none
        also_used='. == "commands"'
    fi
    warn_unused "($BESIDE_A_FILE or ${also_used:-false}) | not" "beside 'config_file'"
    export_keys < <(options "$BESIDE_A_FILE")
else
    port=$(option device) address=$(option network_device)
    if [[ -z $port$address ]]; then
        # Without a port, a scan only lists the serial ports.
        upsbridge scan </dev/null 2>&1 | grep --invert-match '^error' >&2 || true
        refuse "choose the serial port in the add-on's options, by its name in /dev/serial/by-id, or set 'network_device'"
    fi
    [[ -z $port || -z $address ]] || refuse "both 'device' and 'network_device' are set; clear one of them"
    export_keys < <(options '. != "network_device"')
    export UPSBRIDGE_DEVICE=$port$address
    if [[ -z ${UPSBRIDGE_MAPPING:-} ]]; then
        # A scan takes these settings only as flags, and uses them to narrow its search.
        readarray -d '' limits < <(options 'test("^(unit|baud|mode|parity|data_bits|stop_bits|timeout)$")' |
            jq --join-output 'to_entries[] | select(.value != "") | "--\(.key | gsub("_"; "-"))=\(.value)\u0000"')
        # A scan can take many minutes. This file keeps the add-on healthy meanwhile, or the Watchdog would restart it.
        touch /tmp/scanning
        trap 'rm -f /tmp/scanning' EXIT
        upsbridge scan "${limits[@]}"
        echo "Copy the mapping and the other settings above into the add-on's options, and start it again." >&2
        exit
    fi
fi

# The user chooses the outer port under Network. Inside the add-on it is always 161.
if [[ ${UPSBRIDGE_SNMP_COMMUNITY:-}${UPSBRIDGE_SNMP_USER:-} ]]; then
    export UPSBRIDGE_SNMP=${UPSBRIDGE_SNMP:-0.0.0.0:161}
fi

# Ingress has checked the user's login, and passes on whatever name Home Assistant was opened under.
export UPSBRIDGE_HTTP_INGRESS=true
bridge=
trap 'pass_on HUP' HUP

own_broker=$(upsbridge broker --log error)
if [[ -z $own_broker ]]; then
    warn_unused 'test("^mqtt_(username|password)$")' "without 'mqtt'"
    unset UPSBRIDGE_MQTT_USERNAME UPSBRIDGE_MQTT_PASSWORD
    UPSBRIDGE_OFFERED_BROKER=$(mktemp --directory)/broker.yaml
    export UPSBRIDGE_OFFERED_BROKER
    echo '{}' >"$UPSBRIDGE_OFFERED_BROKER"
    follow_broker &
fi

unset SUPERVISOR_TOKEN HASSIO_TOKEN
keep_running

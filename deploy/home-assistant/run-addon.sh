#!/usr/bin/env bash
# Turns the add-on's options into variables, and becomes the bridge. The Supervisor's broker is handed on as it comes.
set -euo pipefail

OPTIONS=/data/options.json
# The options that hold beside a configuration file, which alone describes the UPSs.
BESIDE_A_FILE='test("^(mqtt|http_|log$)")'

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

file=$(option config_file)
if [[ $file ]]; then
    export UPSBRIDGE_CONFIG=/config/${file#/config/}
    [[ -f $UPSBRIDGE_CONFIG ]] ||
        refuse "there is no ${file@Q} in the add-on's folder under addon_configs; put it there, or clear 'config_file'"
    warn_unused "$BESIDE_A_FILE | not" "beside 'config_file'"
    export_keys < <(options "$BESIDE_A_FILE")
else
    port=$(option device) address=$(option network_device)
    if [[ -z $port$address ]]; then
        # With no port, a scan only lists them.
        upsbridge scan </dev/null 2>&1 | grep --invert-match '^error' >&2 || true
        refuse "choose the serial port in the add-on's options, by its name in /dev/serial/by-id, or set 'network_device'"
    fi
    [[ -z $port || -z $address ]] || refuse "both 'device' and 'network_device' are set; clear one of them"
    export_keys < <(options '. != "network_device"')
    export UPSBRIDGE_DEVICE=$port$address
    if [[ -z ${UPSBRIDGE_MAPPING:-} ]]; then
        # A scan takes these as limits, and only as flags.
        readarray -d '' limits < <(options 'test("^(unit|baud|mode|parity|data_bits|stop_bits|timeout)$")' |
            jq --join-output 'to_entries[] | select(.value != "") | "--\(.key | gsub("_"; "-"))=\(.value)\u0000"')
        upsbridge scan "${limits[@]}"
        echo "Copy the mapping and the other settings above into the add-on's options, and start it again." >&2
        exit
    fi
fi

own_broker=$(upsbridge broker --log error)
if [[ -z $own_broker ]]; then
    warn_unused 'test("^mqtt_(username|password)$")' "without 'mqtt'"
    unset UPSBRIDGE_MQTT_USERNAME UPSBRIDGE_MQTT_PASSWORD
    UPSBRIDGE_OFFERED_BROKER=$(mktemp --directory)/broker.yaml
    export UPSBRIDGE_OFFERED_BROKER
    echo '{}' >"$UPSBRIDGE_OFFERED_BROKER"
    # The bridge catches the signal before it reads the file, so one that comes sooner can be dropped.
    trap '' HUP
    follow_broker &
fi

unset SUPERVISOR_TOKEN HASSIO_TOKEN
exec upsbridge run

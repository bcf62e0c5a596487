#!/usr/bin/env bash
# Turns the add-on's options and the Supervisor's broker into variables, and becomes the bridge.
set -euo pipefail

OPTIONS=/data/options.json

refuse() {
    echo "error: $1" >&2
    exit 2
}

option() {
    jq --raw-output --arg key "$1" '.[$key] // empty' "$OPTIONS"
}

# Exports each key of the JSON object on standard input. The values never pass through the shell's parser.
export_keys() {
    local assignment
    while IFS= read -r -d '' assignment; do
        export "${assignment?}"
    done < <(jq --join-output 'to_entries[] | select(.value != null) | "UPSBRIDGE_\(.key | ascii_upcase)=\(.value)\u0000"')
}

# Prints the broker as options. The token goes by standard input, where no process list shows it.
ask_supervisor() {
    curl --silent --show-error --fail --max-time 10 --noproxy '*' --header @- "$SUPERVISOR_API/services/mqtt" \
        <<<"Authorization: Bearer $SUPERVISOR_TOKEN" |
        jq --exit-status '.data | select(.host) | {
            mqtt: "\(if .ssl then "mqtts" else "mqtt" end)://\(.host):\(.port)",
            mqtt_username: .username,
            mqtt_password: .password
        }'
}

# After a power cut the broker may come up later than we do, so this never gives up.
wait_for_broker() {
    local broker
    if ! broker=$(ask_supervisor); then
        echo "The Supervisor offers no broker yet. Start the Mosquitto add-on, or set the option 'mqtt'. Waiting." >&2
        until broker=$(ask_supervisor 2>/dev/null); do sleep 2; done
    fi
    export_keys <<<"$broker"
}

scan() {
    upsbridge scan
    echo "Copy the mapping and the other settings above into the add-on's options, and start it again." >&2
    exit
}

file=$(option config_file)
if [[ $file ]]; then
    export UPSBRIDGE_CONFIG=/config/${file#/config/}
    [[ -f $UPSBRIDGE_CONFIG ]] ||
        refuse "there is no '$file' in the add-on's folder under addon_configs; put it there, or clear 'config_file'"
    # The file alone describes the UPSs.
    export_keys < <(jq '{mqtt, mqtt_username, mqtt_password, mqtt_client_id, mqtt_republish, log}' "$OPTIONS")
else
    port=$(option device) address=$(option network_device)
    [[ $port$address ]] || refuse "choose the serial port in the add-on's options, or set 'network_device'"
    [[ -z $port || -z $address ]] || refuse "both 'device' and 'network_device' are set; clear one of them"
    export_keys < <(jq 'del(.network_device, .config_file) | del(.mapping | select(. == "scan"))' "$OPTIONS")
    export UPSBRIDGE_DEVICE=$port$address
    [[ ${UPSBRIDGE_MAPPING:-} ]] || scan
fi

has_own_broker() {
    [[ ${UPSBRIDGE_MQTT:-} ]] || { [[ $file ]] && grep --quiet '^mqtt *:' "$UPSBRIDGE_CONFIG"; }
}
has_own_broker || wait_for_broker

unset SUPERVISOR_TOKEN HASSIO_TOKEN
exec upsbridge run

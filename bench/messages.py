"""Measures how soon a critical event reaches a real ntfy, a real Mailpit and a webhook, and the memory that sending takes.

ntfy is reached over HTTPS with a token, and Mailpit with STARTTLS and a login. All three are on loopback.
"""

import json
from collections.abc import Mapping

from certificates import make_certificates
from harness import BINARY, Process, Simulator, free_port, wait_for
from message_receivers import HttpReceiver, Mailpit, Ntfy, time_of
from snmp_tools import COMMUNITY, USER, TrapReceiver, v3, walk
from stand import HT33, Stand, peak_mebibytes

EVENTS = 20


def start_ntfy_and_mailpit(stand: Stand) -> tuple[Ntfy, Mailpit]:
    certificates = make_certificates(stand.folder)
    return stand.keep(Ntfy(stand.folder, certificates)), stand.keep(Mailpit(stand.folder, certificates))


def start_bridge(
    stand: Stand, id: str, *targets: Mapping[str, object], **sections: object
) -> tuple[Simulator, Process]:
    """Start an HT33 and a bridge for it, and wait until the bridge has found that no shutdown is needed."""
    ups, verdicts = stand.simulate("invt", *HT33), stand.subscribe(f"upsbridge/{id}/state/shutdown_needed")
    config = {
        "ups": [{"id": id, "device": ups.device, "mapping": "invt"}],
        "mqtt": {"url": stand.broker.url},
        "notify": targets,
        **sections,
    }
    (file := stand.folder / f"{id}.yaml").write_text(json.dumps(config))
    bridge = stand.keep(Process(BINARY, "run", "--config", file))
    verdicts.wait(f"upsbridge/{id}/state/shutdown_needed", "false")
    return ups, bridge


def measure_delays() -> dict[str, list[float]]:
    """For each target, the seconds from the `time` of each bridge's first critical event until its message has arrived."""
    delays: dict[str, list[float]] = {"ntfy": [], "Mail": [], "Webhook": []}
    with Stand() as stand:
        ntfy, mailpit = start_ntfy_and_mailpit(stand)
        hook, hanging = stand.keep(HttpReceiver()), stand.keep(HttpReceiver(answer=None))
        targets = [hanging.target("webhook"), ntfy.target(), mailpit.target(), hook.target("webhook")]
        # The repeats of a condition are joined on purpose, so each event gets a new bridge.
        for id in (f"u{number}" for number in range(EVENTS)):
            ups, bridge = start_bridge(stand, id, *targets)
            hanging.requests.clear()
            ups.tell("outage")
            hanging.wait_requests(1)
            ups.tell("low_battery")
            hook.wait("shutdown_changed", ups=id)
            ntfy.wait(f"{id}: battery low")
            # The UPS's own alarm is critical too, and may come before the verdict.
            event = next(it for it in hook.events() if (it["ups"], it["severity"]) == (id, "critical"))
            message = next(it for it in ntfy.messages if it["title"].startswith(f"{id}: ") and it["priority"] == 5)
            arrivals = [message["arrived"], mailpit.wait(message["title"]).arrived, event["arrived"]]
            for found, arrived in zip(delays.values(), arrivals, strict=True):
                found.append(arrived - time_of(event))
            bridge.stop()
            ups.stop()
    return delays


def measure_mebibytes(with_snmp: bool = False) -> float:
    """The peak after the messages of a whole outage. SNMP also sends its traps, and is walked by v2c and v3."""
    with Stand() as stand:
        ntfy, mailpit = start_ntfy_and_mailpit(stand)
        address, receiver = f"127.0.0.1:{free_port()}", stand.keep(TrapReceiver(stand.folder))
        snmp = {"listen": address, "community": COMMUNITY, "users": [USER], "traps": [receiver.address]}
        ups, bridge = start_bridge(
            stand, "ups", ntfy.target(), mailpit.target(), **({"snmp": snmp} if with_snmp else {})
        )
        for scene, words in (("outage", "power failed"), ("low_battery", "battery low"), ("normal", "power is back")):
            ups.tell(scene)
            ntfy.wait(words)
            mailpit.wait(words)
        if with_snmp:
            receiver.wait("upsTrapOnBattery")
            wait_for(lambda: walk(address) and walk(address, v3()), "both walks")
        return peak_mebibytes(bridge)

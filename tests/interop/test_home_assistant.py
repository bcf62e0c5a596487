"""Discovery, controls, blueprints and the dashboard in a real Home Assistant. Any warning of its own fails a test."""

import gzip
import itertools
import json
import re
import signal
from datetime import UTC, datetime

import pytest
import yaml
from harness import FAMILIES, ROOT, SINGLE_PHASE, THREE_PHASE, WAIT_LIMIT, Mosquitto, Subscriber, free_port, wait_for
from home_assistant import DEPLOY, RELEASES, HomeAssistant
from mqtt_link import Link

# When a whole device is removed, 2025.4 clears its topic again for each disabled entity, and then warns of
# its own messages. These are the two UPSs that the tests remove.
OWN_ECHO = re.compile("No device components to cleanup for upsbridge_(drop|gone)")
CLASSES_AND_UNITS = {
    "battery_charge": ("battery", "%"),
    "battery_current": ("current", "A"),
    "battery_runtime": ("duration", "s"),
    "battery_temperature": ("temperature", "°C"),
    "battery_voltage": ("voltage", "V"),
    "input_frequency": ("frequency", "Hz"),
    "input_voltage_l1": ("voltage", "V"),
    "output_apparent_power": ("apparent_power", "VA"),
    "output_load": (None, "%"),
    "output_power": ("power", "W"),
}


@pytest.fixture(scope="module", params=[pytest.param(it, marks=pytest.mark.xdist_group(it)) for it in RELEASES])
def installation(request, tmp_path_factory):
    """One Home Assistant for all tests of a release, since it starts slowly. Each UPS therefore needs its own id."""
    folder = tmp_path_factory.mktemp("home-assistant")
    broker = Mosquitto(folder)
    home_assistant = HomeAssistant(request.param, folder, broker.port)
    yield broker, home_assistant
    home_assistant.stop()
    broker.stop()


@pytest.fixture
def broker(installation):
    return installation[0]


@pytest.fixture
def ha(installation):
    ha = installation[1]
    yield ha
    complaints = ha.ask("complaints")
    if ha.release == "2025.4.4":
        complaints = [line for line in complaints if not OWN_ECHO.search(line)]
    assert complaints == []


@pytest.fixture
def bridge(ha, broker, upsbridge):
    """Starts a bridge whose UPS has its id as its name."""

    def start(id, simulator, mapping, *flags):
        line = ["--device", simulator.device, "--mapping", mapping, "--baud", "115200", "--timeout", "2s"]
        return upsbridge("run", "--id", id, "--name", id, *line, "--poll-modules", "2s", "--mqtt", broker.url, *flags)

    return start


@pytest.fixture
def ups(ha, simulate, bridge):
    """Gives the simulator, once Home Assistant shows it."""

    def start(id, mapping, *flags, simulator_flags=()):
        simulator = simulate(mapping, *simulator_flags)
        simulator.bridge = bridge(id, simulator, mapping, *flags)
        ha.wait(f"sensor.{id}_status", "online")
        ha.entities(id)
        return simulator

    return start


def main_entities(entities):
    return {name: entity for name, entity in entities.items() if entity["place"] == "main"}


@pytest.mark.parametrize("family", THREE_PHASE)
def test_a_family_is_a_tidy_device(family, ha, ups, subscriber):
    id = family.partition("-")[0]
    simulator = ups(id, family, "--commands", "routine,settings")
    ha.wait(f"sensor.{id}_active_alarms", "No alarms")
    entities = ha.entities(id)
    main = main_entities(entities)
    assert 12 <= len(main) <= 13
    assert not [name for name in main if re.search(r"_l[123]$", name)]
    names = [entity["friendly_name"] for entity in entities.values() if entity["place"] != "disabled"]
    assert len(set(names)) == len(names)
    for key, (device_class, unit) in CLASSES_AND_UNITS.items():
        sensor = ha.wait(f"sensor.{id}_{key}", subscriber.latest[f"upsbridge/{id}/state/{key}"])
        assert (sensor.get("device_class"), sensor["unit_of_measurement"]) == (device_class, unit)
        assert sensor["state_class"] == "measurement"
    minutes = int(subscriber.latest[f"upsbridge/{id}/state/battery_runtime"]) // 60
    ha.wait(f"sensor.{id}_battery_runtime_minutes", str(minutes), unit_of_measurement="min")
    assert ha.wait(f"sensor.{id}_summary", friendly_name=id)["state"].startswith("On mains, ")
    shown = [name for name in main if "sensor." in name and "last_outage" not in name]
    wait_for(lambda: all(ha.ask("state", name)["state"] != "unknown" for name in shown), lambda: ha.entities(id))

    simulator.tell("low_battery")
    ha.wait(f"sensor.{id}_status", "on_battery")
    ha.wait(f"sensor.{id}_shutdown_reason", "battery_low")
    for key in ("mains_failure", "battery_low", "shutdown_needed"):
        ha.wait(f"binary_sensor.{id}_{key}", "on", device_class="problem")
    alarm = subscriber.wait_json(f"upsbridge/{id}/event", event_type="alarm_raised")
    wait_for(lambda: alarm["name"] in ha.ask("state", f"sensor.{id}_active_alarms")["state"], alarm["name"])
    for scene, status in {"bypass": "bypass", "maintenance_bypass": "maintenance_bypass", "normal": "online"}.items():
        simulator.tell(scene)
        ha.wait(f"sensor.{id}_status", status)
    ha.wait(f"sensor.{id}_active_alarms", "No alarms")
    outage = wait_for(
        lambda: (found := json.loads(subscriber.latest[f"upsbridge/{id}/outage"]))["end"] and found, "its end"
    )
    assert ha.wait(f"sensor.{id}_last_outage", end=outage["end"])["state"] == outage["start"][:19] + "+00:00"
    duration = f"sensor.{id}_last_outage_duration"
    wait_for(lambda: abs(float(ha.ask("state", duration)["state"]) * 60 - outage["duration"]) < 1, "its duration")
    ha.wait(f"sensor.{id}_last_outage_lowest_charge", str(outage["lowest_charge"]))

    assert simulator.bridge.stop() == 0
    ha.wait(f"sensor.{id}_status", "unavailable")


@pytest.mark.parametrize("family", SINGLE_PHASE)
def test_a_single_phase_family_names_no_phase_and_has_its_buzzer(family, ha, ups):
    id = family.replace("-", "_")
    simulator = ups(id, family, "--commands", "routine,settings")
    ha.wait(f"binary_sensor.{id}_battery_low", "off")
    names = [entity["friendly_name"] for entity in ha.entities(id).values() if entity["place"] != "disabled"]
    assert len(set(names)) == len(names) and not [name for name in names if "L1" in name]
    ha.wait(f"sensor.{id}_input_voltage_l1", friendly_name=f"{id} Input voltage")
    ha.call("switch.turn_off", f"switch.{id}_buzzer")
    simulator.wait_line("got buzzer [1]")
    ha.wait(f"switch.{id}_buzzer", "off")
    simulator.tell("low_battery")
    ha.wait(f"sensor.{id}_shutdown_reason", "battery_low")
    simulator.bridge.stop()


def test_a_delay_in_tenths_of_a_minute_is_entered_as_minutes(ha, ups):
    simulator = ups("tenths", "huawei-ups2000", "--commands", "shutdown_return")
    # The command is refused on mains.
    simulator.tell("outage")
    ha.wait("sensor.tenths_status", "on_battery")
    ha.wait("number.tenths_shutdown_return_minutes", min=0.1, max=99, step=0.1)
    ha.call("number.set_value", "number.tenths_shutdown_return_minutes", value=2.3)
    ha.wait("number.tenths_shutdown_return_minutes", "2.3")
    ha.call("select.select_option", "select.tenths_arm", option="shutdown_return")
    ha.wait("select.tenths_arm", "shutdown_return")
    ha.call("button.press", "button.tenths_shutdown_return")
    simulator.wait_line("got shutdown_return [23]")
    simulator.bridge.stop()


def test_a_device_that_is_discovered_in_parts_is_whole(ha, broker, keep, simulate, upsbridge, ups, subscriber):
    ups("whole", "huawei-ups5000")
    link = keep(Link(broker.port, "3.1.1"))
    link.max_packet_size = 60_000
    simulator = simulate("huawei-ups5000")
    line = ["--device", simulator.device, "--mapping", "huawei-ups5000", "--baud", "115200", "--timeout", "2s"]
    upsbridge("run", "--id", "parts", "--name", "parts", *line, "--mqtt", link.url)
    expected = {name.replace(".whole_", ".parts_") for name in ha.entities("whole")}
    wait_for(lambda: ha.entities("parts").keys() == expected, "all entities")
    assert "homeassistant/device/upsbridge_parts_P3/config" in subscriber.latest
    simulator.tell("outage")
    ha.wait("sensor.parts_status", "on_battery")


def test_every_invt_series_is_a_tidy_device(ha, ups):
    for model in yaml.safe_load((ROOT / "mappings/invt.yaml").read_text())["models"]["names"]:
        simulator = ups(model, "invt", simulator_flags=["--model", model])
        assert len(main_entities(ha.entities(model))) == 12
        simulator.bridge.stop()


@pytest.mark.parametrize("family", ["east-3phase", "kehua-mr"])
def test_every_command_fits_on_the_page(family, ha, ups, subscriber):
    id = "all_" + family.partition("-")[0]
    offered = yaml.safe_load((ROOT / f"mappings/{family}.yaml").read_text())["commands"]
    ups(id, family, "--commands", ",".join(offered))
    entities = ha.entities(id)
    assert len(main_entities(entities)) <= 45
    assert {f"{id}_{name}" for name in offered} <= {entity.partition(".")[2] for entity in entities}
    assert '"retain"' not in subscriber.latest[f"homeassistant/device/upsbridge_{id}/config"]


@pytest.mark.parametrize("family", ["invt", "kehua-mr"])
def test_modules_come_and_go(family, ha, ups):
    id = "frame_" + family.partition("-")[0]
    simulator = ups(id, family, simulator_flags=["--modules", "2"])
    main = main_entities(ha.entities(f"{id} module 2"))
    assert 3 <= len(main) <= 12
    assert ha.ask("device", f"{id} module 2")["via"] == id
    assert ha.ask("device", f"{id} module 3") is None
    simulator.tell("modules 1")
    for name in main:
        ha.wait(name, "unavailable")
    ha.wait(f"sensor.{id}_module_1_active_alarms", "No alarms")
    simulator.tell("modules 3")
    for module in (2, 3):
        ha.entities(f"{id} module {module}")


def test_alarms_are_named_and_events_arrive(ha, ups):
    simulator = ups("alarms", "kehua-mr", simulator_flags=["--modules", "2"])
    ha.entities("alarms module 2")
    simulator.tell("set module.fan_fault true")
    ha.wait("sensor.alarms_active_alarms", "Fan fault (module 1), Fan fault (module 2)")
    ha.wait("sensor.alarms_module_2_active_alarms", "Fan fault")
    ha.wait("event.alarms_event", event_type="alarm_raised", key="fan_fault")
    # More names than a state can hold.
    simulator.tell("modules 14")
    wait_for(lambda: ha.ask("state", "sensor.alarms_active_alarms")["state"].endswith("..."), "a shortened list")


def test_buttons_reach_the_ups(ha, ups):
    simulator = ups("buttons", "east-3phase", "--commands", "routine,shutdown,shutdown_restart,set_parity")

    def press(name):
        ha.call("button.press", f"button.buttons_{name}")

    def choose(name, option):
        ha.call("select.select_option", f"select.buttons_{name}", option=option)
        ha.wait(f"select.buttons_{name}", option)

    def enter(name, value):
        ha.call("number.set_value", f"number.buttons_{name}", value=value)
        ha.wait(f"number.buttons_{name}", str(value))

    press("battery_test")
    ha.wait("sensor.buttons_status", "battery_test")
    ha.wait("event.buttons_event", event_type="status_changed", to="battery_test")
    press("cancel_battery_test")
    ha.wait("sensor.buttons_status", "online")
    ha.wait("sensor.buttons_last_command", "cancel_battery_test: ok")

    press("shutdown")
    assert "arm" in ha.wait("sensor.buttons_last_command", command="shutdown", outcome="rejected")["state"]
    assert "got shutdown" not in simulator.log

    choose("set_parity_value", "(none)")
    choose("arm", "set_parity")
    press("set_parity")
    simulator.wait_line("got set_parity [0]")

    enter("shutdown_restart_minutes", 30)
    enter("shutdown_restart_restart_after", 5)
    choose("arm", "shutdown_restart")
    press("shutdown_restart")
    simulator.wait_line("got shutdown_restart [30, 5]")

    enter("shutdown_minutes", 0)
    choose("arm", "shutdown")
    assert "got shutdown " not in simulator.log
    press("shutdown")
    simulator.wait_line("got shutdown [0]")
    ha.wait("sensor.buttons_status", "off")
    ha.wait("select.buttons_arm", "off")


def test_numbers_and_switches_reach_the_ups(ha, ups):
    simulator = ups("settings", "kehua-mr", "--commands", "settings")
    ha.wait("number.settings_float_voltage", min=432, max=442, unit_of_measurement="V")
    for name, value in {"float_voltage": 440, "boost_voltage": 450, "temperature_compensation": 5}.items():
        ha.call("number.set_value", f"number.settings_{name}", value=value)
        simulator.wait_line(f"got {name} [{value}]")
        ha.wait(f"number.settings_{name}", str(value))
    for name, state in itertools.product(("boost_charge", "sleep"), ("on", "off")):
        ha.call(f"switch.turn_{state}", f"switch.settings_{name}")
        ha.wait(f"switch.settings_{name}", state)
    simulator.wait_line("got sleep [0]")


def test_what_is_dropped_leaves(ha, ups, bridge, simulate, subscriber, tmp_path):
    simulator = ups("drop", "kehua-mr", simulator_flags=["--modules", "1"])
    ha.entities("drop module 1")
    assert {"button.drop_battery_test", "sensor.drop_input_frequency"} <= ha.entities("drop").keys()
    running = simulator.bridge

    def restart(simulator, points, *flags):
        mapping = tmp_path / "mine.yaml"
        mapping.write_text(json.dumps({"format": 1, "extends": "kehua-mr", "points": points}))
        running.stop()
        return bridge("drop", simulator, mapping if points else "east-3phase", *flags)

    points = {"battery_temperature": {"hidden": True}, "mine": {"value": "1", "show": "main"}}
    running = restart(simulator, points, "--commands", "cancel_battery_test")
    ha.wait_gone("button.drop_battery_test")
    ha.wait_gone("sensor.drop_battery_temperature")
    ha.wait("sensor.drop_mine", "1")
    assert "button.drop_cancel_battery_test" in ha.entities("drop")

    running = restart(simulator, {"mine": {"value": "true", "show": "main"}})
    ha.wait("binary_sensor.drop_mine", "on")
    ha.wait_gone("sensor.drop_mine")
    ha.wait("button.drop_battery_test")

    simulator = simulate("east-3phase")
    running = restart(simulator, None)
    ha.wait_gone("sensor.drop_module_1_active_alarms")
    ha.wait("sensor.drop_status", "online")
    assert "" not in subscriber.all("homeassistant/device/upsbridge_drop/config")

    restart(simulator, None, "--homeassistant", "false")
    ha.wait_gone("sensor.drop_status")


def test_a_reload_moves_and_removes_servers_and_forget_removes_the_devices(
    ha, simulate, bridge, broker, upsbridge, subscriber, tmp_path
):
    simulator, config = simulate("invt", "--modules", "1"), tmp_path / "config.yaml"
    devices = {"gone": simulator.device, "absent": str(tmp_path / "no-such-port")}

    def configure(servers):
        upss = [{"id": id, "device": device, "mapping": "invt"} for id, device in devices.items()]
        entries = [{"name": name, "feeds": feeds} for name, feeds in servers.items()]
        config.write_text(json.dumps({"ups": upss, "servers": entries}))

    moved, removed = (f"binary_sensor.server_{name}_shutdown_needed" for name in ("rack_1_a", "old"))
    configure({"Rack.1-a": ["absent", "gone"], "old": ["gone"]})
    running = bridge("gone", simulator, "invt", "--config", config)
    ha.entities("gone module 1")
    ha.wait(moved, "unavailable")
    ha.wait(removed, "off")

    configure({"Rack.1-a": ["gone", "absent"]})
    running.popen.send_signal(signal.SIGHUP)
    ha.wait(moved, "off", friendly_name="Rack.1-a Shutdown needed")
    assert list(ha.entities("Rack.1-a")) == [moved]
    ha.wait_gone(removed)

    running.stop()
    verdict = "upsbridge/server/Rack.1-a/shutdown_needed"
    subscriber.wait(verdict, "None")
    assert upsbridge("forget", "gone", "--mqtt", broker.url).popen.wait() == 0
    subscriber.wait(verdict, "")
    for name in ("gone", "gone module 1", "Rack.1-a"):
        wait_for(lambda name=name: ha.ask("device", name) is None, f"{name} leave")


def test_the_energy_dashboard_takes_the_energy_and_it_goes_on_after_a_restart(ha, keep, tmp_path, simulate, upsbridge):
    broker, simulator, sensor = keep(Mosquitto(tmp_path)), simulate("invt"), "sensor.ups_output_energy"
    own = keep(HomeAssistant(ha.release, tmp_path, broker.port))
    own.ask("record")
    flags = ["run", "--device", simulator.device, "--mapping", "invt", "--timeout", "5s", "--mqtt", broker.url]
    running = upsbridge(*flags)
    own.wait(sensor, "0", device_class="energy", state_class="total_increasing", unit_of_measurement="Wh")
    used = wait_for(lambda: int(own.ask("state", sensor)["state"]), "a minute's energy", 2 * WAIT_LIMIT)
    running.stop()
    own.wait(sensor, "unavailable")
    upsbridge(*flags)
    resumed = wait_for(lambda: (state := own.ask("state", sensor)["state"]).isdigit() and state, "the count")
    assert int(resumed) >= used
    assert own.ask("energy_used", sensor) == int(resumed)
    assert own.ask("energy_issues", sensor)["device_consumption"] == [[]]
    assert own.ask("energy_issues", "sensor.ups_output_power")["device_consumption"] != [[]]
    assert own.ask("complaints") == []


@pytest.mark.parametrize(
    ("family", "commands"),
    list(zip(THREE_PHASE, ["routine,settings,shutdown", "routine", "routine", "routine,settings"], strict=True)),
)
def test_a_released_registry_upgrades_with_no_duplicate_and_no_orphan(family, commands, ha, ups, subscriber):
    id = "was_" + family.partition("-")[0]
    released = json.loads(gzip.decompress((ROOT / "tests/data/released/discovery.json.gz").read_bytes()))
    released = {topic: payload for topic, payload in released.items() if f"_{id}" in topic}

    def announced(payloads):
        return {entity["unique_id"] for payload in payloads for entity in json.loads(payload)["components"].values()}

    def registry_of(unique_ids):
        return wait_for(lambda: (found := ha.ask("registry", f"upsbridge_{id}")).keys() == unique_ids and found, "all")

    for topic, payload in released.items():
        subscriber.publish(topic, payload, retain=True)
    before = registry_of(announced(released.values()))

    ups(id, family, "--commands", commands, simulator_flags=["--modules", "1"] if len(released) > 1 else [])
    ha.wait(f"sensor.{id}_summary")
    after = registry_of(announced(subscriber.latest[topic] for topic in released))
    assert before.items() <= after.items()
    added = {"summary", "output_energy", "battery_runtime_minutes", "shutdown_reason", "last_outage"}
    assert {f"sensor.{id}_{name}" for name in added} <= set(after.values()) - set(before.values())
    assert not [name for name in set(after.values()) - set(before.values()) if name[:-2] in after.values()]
    entities = ha.entities(id)
    assert (
        entities[f"sensor.{id}_battery_runtime"]["unit_of_measurement"],
        entities[f"sensor.{id}_status"]["state"],
    ) == ("s", "online")


def write_automations(folder, automations):
    """`automations` maps each blueprint's name to its inputs."""
    config = [
        {"alias": name, "use_blueprint": {"path": f"upsbridge/{name}.yaml", "input": inputs}}
        for name, inputs in automations.items()
    ]
    (folder / "configuration.yaml").write_text(json.dumps({"automation": config}))


def automate(ha, **automations):
    write_automations(ha.folder, automations)
    ha.ask("call", "automation.reload", {})
    for name in automations:
        ha.wait(f"automation.{name}", "on")


def note(title="{{ title }}", message="{{ message }}"):
    return [{"action": "test.note", "data": {"title": title, "message": message}}]


def wait_notes(ha, title, *expected):
    def notes():
        return [note["message"] for note in ha.ask("notes") if note["title"] == title]

    wait_for(lambda: len(notes()) >= len(expected), lambda: f"{expected}, only {notes()}")
    assert len(notes()) == len(expected) and all(map(re.fullmatch, expected, notes())), notes()


def test_the_outage_blueprints(ha, ups):
    simulator = ups("watched", "invt")
    automate(
        ha,
        outage_notification={"status": "sensor.watched_status", "notify": note()},
        shutdown_needed={
            "shutdown_needed": "binary_sensor.watched_shutdown_needed",
            "grace": 1,
            "shutdown": note("servers", "stop"),
        },
    )
    began, lost = r"On battery, \d+ min left \(\d+ %\)\..*", "Contact with the UPS was lost while it was on battery."
    ended = r"The power is back after \d+ s\. The battery was down to \d+ %\. On mains, .*\."

    simulator.tell("outage")
    wait_notes(ha, "watched", began)
    wait_notes(ha, "servers")
    simulator.tell("low_battery")
    wait_notes(ha, "servers", "stop")
    simulator.tell("normal")
    wait_notes(ha, "watched", began, ended)

    simulator.tell("silent")
    ha.wait("sensor.watched_status", "unavailable")
    simulator.tell("low_battery")
    simulator.tell("answer")
    wait_notes(ha, "watched", began, ended, began)
    wait_notes(ha, "servers", "stop", "stop")

    simulator.bridge.popen.kill()
    wait_notes(ha, "watched", began, ended, began, lost)


def test_the_outage_blueprint_follows_a_flicker_an_empty_battery_and_a_late_alarm(ha, ups):
    simulator = ups("flicker", "invt")
    automate(ha, outage_notification={"status": "sensor.flicker_status", "notify": note()})

    def wait_last(pattern):
        def last():
            return [note["message"] for note in ha.ask("notes") if note["title"] == "flicker"][-1:]

        wait_for(lambda: any(re.fullmatch(pattern, message) for message in last()), lambda: f"{pattern}: {last()}")

    simulator.tell("outage")
    wait_last("On battery, .*")
    simulator.tell("normal")
    ha.wait("sensor.flicker_status", "online")
    simulator.tell("outage")
    ha.wait("sensor.flicker_status", "on_battery")
    simulator.tell("set load_source off")
    wait_last("The UPS has switched its output off, and the power is not back.")
    simulator.tell("set load_source inverter")
    simulator.tell("normal")
    wait_last(r"The power is back after \d+ s\. .*On mains, .*")

    simulator.tell("outage")
    simulator.tell("set mains_failure true")
    wait_last("On battery, .*")
    simulator.tell("normal")
    wait_for(lambda: ha.ask("state", "sensor.flicker_last_outage")["duration"] >= 10, "the alarm to linger")
    simulator.tell("set mains_failure false")
    wait_last(r"The power is back after \d+ s\. .*On mains, .*")


def test_home_assistant_starts_in_an_outage(ha, keep, tmp_path, simulate, upsbridge):
    broker, simulator = keep(Mosquitto(tmp_path)), simulate("invt", "--scene", "low_battery")
    upsbridge(
        "run",
        "--device",
        simulator.device,
        "--mapping",
        "invt",
        "--name",
        "Hall",
        "--timeout",
        "5s",
        "--mqtt",
        broker.url,
    )
    keep(Subscriber(broker.port)).wait("upsbridge/ups/availability", "online")
    shutdown = {"shutdown_needed": "binary_sensor.ups_shutdown_needed", "grace": 1, "shutdown": note("servers", "stop")}
    notification = {"status": "sensor.ups_status", "notify": note()}
    write_automations(tmp_path, {"outage_notification": notification, "shutdown_needed": shutdown})
    late = keep(HomeAssistant(ha.release, tmp_path, broker.port))
    wait_notes(late, "Hall", r"On battery, .* Shut down now: the battery is low\..*")
    wait_notes(late, "servers", "stop")
    assert late.ask("complaints") == []


def test_no_shutdown_if_the_mains_returns_in_the_grace_time(ha, ups):
    simulator = ups("spared", "invt")
    inputs = {"shutdown_needed": "binary_sensor.spared_shutdown_needed", "grace": 300, "shutdown": note("spared", "x")}
    automate(ha, shutdown_needed=inputs)
    simulator.tell("low_battery")
    ha.wait("automation.shutdown_needed", current=1)
    simulator.tell("normal")
    ha.wait("automation.shutdown_needed", current=0)
    wait_notes(ha, "spared")


def test_a_mains_that_is_back_for_a_moment_holds_no_shutdown_off(ha, ups):
    simulator = ups("generator", "invt")
    sensor = "binary_sensor.generator_shutdown_needed"
    automate(ha, shutdown_needed={"shutdown_needed": sensor, "grace": 300, "shutdown": note("generator", "stop")})
    simulator.tell("low_battery")
    ha.wait("automation.shutdown_needed", current=1)
    simulator.tell("normal")
    ha.wait(sensor, "off")
    simulator.tell("low_battery")
    wait_notes(ha, "generator", "stop")


def test_a_verdict_without_contact_stops_servers_while_the_bridge_lives(ha, ups, tmp_path):
    (config := tmp_path / "config.yaml").write_text("servers: [{name: nas}]")
    simulator = ups("unplugged", "invt", "--shutdown-after", "15s", "--config", config)
    sensor, server = "binary_sensor.unplugged_shutdown_needed", "binary_sensor.server_nas_shutdown_needed"
    ha.wait(server, "off", device_class="problem")
    automate(ha, shutdown_needed={"shutdown_needed": sensor, "grace": 1, "shutdown": note("unplugged", "stop")})
    simulator.tell("outage")
    ha.wait("sensor.unplugged_status", "on_battery")
    simulator.tell("silent")
    ha.wait("sensor.unplugged_status", "unavailable")
    wait_notes(ha, "unplugged", "stop")
    ha.wait("sensor.unplugged_shutdown_reason", "timer")
    ha.wait(server, "on")
    simulator.bridge.popen.kill()
    ha.wait(sensor, "unavailable")
    ha.wait(server, "unavailable")


def test_the_demo_stops_no_server(ha, broker, upsbridge):
    sensor = "binary_sensor.demo_shutdown_needed"
    upsbridge("demo", "--mqtt", broker.url, "--http", free_port())
    ha.wait(sensor, "off")
    automate(ha, shutdown_needed={"shutdown_needed": sensor, "grace": 0, "shutdown": note("demo", "stop")})
    triggered = ha.ask("state", "automation.shutdown_needed")["last_triggered"]
    ha.wait(sensor, "on")
    ha.wait(sensor, "off")
    assert ha.ask("state", "automation.shutdown_needed")["last_triggered"] == triggered
    wait_notes(ha, "demo")


def test_contact_that_is_lost_on_battery_stops_servers_on_request(ha, ups):
    simulator = ups("lost", "invt")
    inputs = {"shutdown_needed": "binary_sensor.lost_shutdown_needed", "status": "sensor.lost_status"}
    automate(ha, shutdown_needed={**inputs, "lost_for": 300, "shutdown": note("lost", "too soon")})
    simulator.tell("outage")
    ha.wait("sensor.lost_status", "on_battery")
    simulator.tell("silent")
    ha.wait("automation.shutdown_needed", current=1)
    simulator.tell("answer")
    ha.wait("automation.shutdown_needed", current=0)
    ha.wait("sensor.lost_status", "on_battery")

    automate(ha, shutdown_needed={**inputs, "lost_for": 10, "shutdown": note("lost", "stop")})
    simulator.bridge.popen.kill()
    wait_notes(ha, "lost", "stop")


def test_the_battery_test_blueprint(ha, ups):
    simulator = ups("monthly", "east-3phase")
    inputs = {"button": "button.monthly_battery_test", "status": "sensor.monthly_status", "notify": note()}

    def run_on(day):
        automate(ha, monthly_battery_test={**inputs, "day": day})
        ha.call("automation.trigger", "automation.monthly_battery_test", skip_condition=False)

    today = datetime.now(UTC).day
    run_on((today + 14) % 28 + 1)
    assert ha.ask("state", "automation.monthly_battery_test")["last_triggered"] is None
    run_on(today)
    ha.wait("sensor.monthly_status", "battery_test")
    simulator.tell("bypass")
    ha.wait("sensor.monthly_status", "bypass")
    run_on(today)
    wait_notes(ha, "monthly", "The monthly battery test did not start. The status is: bypass.")
    assert simulator.log.count("got battery_test") == 1


def test_the_dashboard_fits_every_family(ha, ups):
    dashboard = json.dumps(ha.ask("dashboard", str(DEPLOY / "dashboard.yaml")))
    wanted = set(re.findall(r"\w*sensor\.\w+", dashboard))
    conditional = set(re.findall(r'"row": {"entity": "([\w.]+)"', dashboard))
    assert len(wanted - conditional) > 12
    for family in FAMILIES:
        id = "board_" + family.replace("-", "_")
        simulator = ups(id, family)
        enabled = {name for name, entity in ha.entities(id).items() if entity["place"] != "disabled"}
        optional = set() if family in THREE_PHASE else conditional
        assert {name.replace(".ups_", f".{id}_") for name in wanted - optional} <= enabled
        simulator.bridge.stop()

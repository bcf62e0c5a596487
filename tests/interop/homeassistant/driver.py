"""Runs Home Assistant's core for the tests: driver.py CONFIG_FOLDER BROKER_PORT.

Each line of its input is JSON: a method of `Driver`, and its arguments. Each is answered by a line that
starts with `answer`. The connection to the broker is its only socket.
"""

import asyncio
import json
import logging
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from homeassistant import bootstrap, config, config_entries, core, loader
from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.energy.validate import async_validate
from homeassistant.components.lovelace.dashboard import LovelaceYAML
from homeassistant.components.recorder.statistics import get_last_short_term_statistics
from homeassistant.components.recorder.tasks import StatisticsTask
from homeassistant.helpers import device_registry, entity_registry, issue_registry
from homeassistant.helpers import recorder as recorder_helper
from homeassistant.setup import async_setup_component

Json = dict[str, Any]
ENTRY_ID = "test"


class Complaints(logging.Handler):
    """Keeps every warning and error, from any logger."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        # 2025.4 warns about a race in its own start-up, whatever is published.
        if "async_forward_entry_setups" not in record.getMessage():
            self.lines.append(f"{record.name}: {self.format(record)}")


class Driver:
    def __init__(self, hass: core.HomeAssistant, complaints: Complaints) -> None:
        self._hass, self._complaints = hass, complaints
        self._notes: list[Json] = []
        hass.services.async_register("test", "note", self._note)

    async def _note(self, call: core.ServiceCall) -> None:
        self._notes.append(dict(call.data))

    async def notes(self) -> list[Json]:
        """The values that automations have passed to the action `test.note`."""
        return self._notes

    async def complaints(self) -> list[str]:
        """The warnings since the last call, and the open repair issues."""
        lines, self._complaints.lines = self._complaints.lines, []
        return lines + [issue for _, issue in issue_registry.async_get(self._hass).issues]

    async def state(self, entity_id: str) -> Json | None:
        state = self._hass.states.get(entity_id)
        return {**state.attributes, "state": state.state} if state else None

    async def device(self, name: str) -> Json | None:
        registry = device_registry.async_get(self._hass)
        devices = device_registry.async_entries_for_config_entry(registry, ENTRY_ID)
        device = next((device for device in devices if device.name == name), None)
        if not device:
            return None
        entries = entity_registry.async_entries_for_device(entity_registry.async_get(self._hass), device.id, True)
        return {
            "via": next((parent.name for parent in devices if parent.id == device.via_device_id), None),
            "entities": {entry.entity_id: await self._describe(entry) for entry in entries},
        }

    async def _describe(self, entry: entity_registry.RegistryEntry) -> Json:
        place = "disabled" if entry.disabled else entry.entity_category or "main"
        return {"place": place, **(await self.state(entry.entity_id) or {})}

    async def call(self, action: str, data: Json) -> None:
        domain, name = action.split(".")
        await self._hass.services.async_call(domain, name, data, blocking=True)

    async def registry(self, start: str) -> Json:
        """Each entity whose unique id starts so, with its id."""
        entries = entity_registry.async_get(self._hass).entities.values()
        return {entry.unique_id: entry.entity_id for entry in entries if entry.unique_id.startswith(start)}

    async def record(self) -> None:
        recorder_helper.async_initialize_recorder(self._hass)
        # Only the frontend needs these two, and they need a web server.
        for unused in ("websocket_api", "history"):
            self._hass.config.components.add(unused)
        for component in ("recorder", "energy"):
            if not await async_setup_component(self._hass, component, {"recorder": {"commit_interval": 0}}):
                raise RuntimeError(f"{component} did not load")

    async def energy_used(self, entity_id: str) -> float | None:
        """Have the recorder make the statistics of the last three periods, and give their sum."""
        recorder, now = recorder_helper.get_instance(self._hass), datetime.now(UTC)
        await recorder.async_block_till_done()
        present = now.replace(minute=now.minute // 5 * 5, second=0, microsecond=0)
        for minutes in (10, 5, 0):
            recorder.queue_task(StatisticsTask(present - timedelta(minutes=minutes), False))
        while True:
            rows = await recorder.async_add_executor_job(
                get_last_short_term_statistics, self._hass, 1, entity_id, False, {"sum"}
            )
            if rows and rows[entity_id][0]["start"] == present.timestamp():
                return rows[entity_id][0]["sum"]
            await asyncio.sleep(0.1)

    async def energy_issues(self, entity_id: str) -> Json:
        """The energy dashboard's validation issues for this entity."""
        preferences: Any = {"device_consumption": [{"stat_consumption": entity_id}]}
        await (await async_get_manager(self._hass)).async_update(preferences)
        return (await async_validate(self._hass)).as_dict()

    async def dashboard(self, file: str) -> Json:
        return await LovelaceYAML(self._hass, "test-ups", {"filename": file}).async_load(True)


async def set_up(folder: Path, broker_port: int) -> core.HomeAssistant:
    # An old format, which every release migrates from.
    broker = {"broker": "127.0.0.1", "port": broker_port, "protocol": "5"}
    entry = {"entry_id": ENTRY_ID, "domain": "mqtt", "title": "test", "source": "user", "version": 1, "data": broker}
    store = folder / ".storage/core.config_entries"
    store.parent.mkdir()
    store.write_text(json.dumps({"version": 1, "key": store.name, "data": {"entries": [entry]}}))
    (folder / "configuration.yaml").touch()

    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await loader.async_get_custom_components(hass)
    await bootstrap.async_load_base_functionality(hass)
    # Only dialogs need these two, and the first would open a port.
    for unused in ("http", "file_upload"):
        hass.config.components.add(unused)
    settings = await config.async_hass_config_yaml(hass)
    for component in ("homeassistant", "persistent_notification", "mqtt", "automation"):
        if not await async_setup_component(hass, component, settings):
            raise RuntimeError(f"{component} did not load")
    return hass


async def main(folder: Path, broker_port: int) -> None:
    complaints = Complaints()
    logging.basicConfig(handlers=[complaints, logging.StreamHandler()])
    hass = await set_up(folder, broker_port)
    driver = Driver(hass, complaints)
    try:
        await hass.async_start()
        print("started", flush=True)
        while line := await asyncio.to_thread(sys.stdin.readline):
            method, *arguments = json.loads(line)
            print("answer", json.dumps(await getattr(driver, method)(*arguments), default=str), flush=True)
    finally:
        await hass.async_stop(force=True)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2])))

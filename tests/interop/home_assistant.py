"""A real Home Assistant, as .ci/steps/45-home-assistant.sh installs it."""

import json
import shutil
from pathlib import Path
from typing import Any

from harness import ROOT, TOOLS, WAIT_LIMIT, Process, wait_for

DEPLOY = ROOT / "deploy/home-assistant"
FOLDER = Path(__file__).parent / "homeassistant"
RELEASES = sorted(lock.stem.removeprefix("ha-") for lock in FOLDER.glob("locks/ha-*.txt"))


class HomeAssistant(Process):
    def __init__(self, release: str, folder: Path, broker_port: int) -> None:
        self.release, self.folder = release, folder
        shutil.copytree(DEPLOY / "blueprints", folder / "blueprints/automation/upsbridge")
        super().__init__(TOOLS / f"ha-{release}/bin/python", FOLDER / "driver.py", folder, broker_port)
        # Home Assistant starts slowly, which must not use up the timeout of a test's first wait.
        wait_for(lambda: "started" in self.lines or self.popen.poll() is not None, lambda: self.log, 3 * WAIT_LIMIT)

    def ask(self, method: str, *arguments: object) -> Any:
        """Call a method of the driver."""

        def answer() -> str | None:
            assert self.popen.poll() is None, self.log
            return next((line for line in self.lines if line.startswith("answer ")), None)

        self.tell(json.dumps([method, *arguments]))
        line = wait_for(answer, lambda: f"an answer to {method} in:\n{self.log}")
        self.lines.remove(line)
        return json.loads(line.removeprefix("answer "))

    def call(self, action: str, entity_id: str, **data: object) -> None:
        self.ask("call", action, {"entity_id": entity_id, **data})

    def wait(self, entity_id: str, state: str | None = None, **attributes: object) -> Any:
        """Wait until an entity has this state and these attributes, and return them all."""
        wanted = attributes if state is None else {**attributes, "state": state}

        def find() -> Any:
            found = self.ask("state", entity_id)
            return found if found and wanted.items() <= found.items() else None

        return wait_for(find, lambda: f"{wanted} on {entity_id}, only {self.ask('state', entity_id)}")

    def wait_gone(self, entity_id: str) -> None:
        wait_for(lambda: not self.ask("state", entity_id), f"{entity_id} leave")

    def entities(self, device_name: str) -> Any:
        """Wait until all that are enabled are available, and return each by its id."""

        def absent() -> list[str]:
            entities = (self.ask("device", device_name) or {}).get("entities") or {device_name: {"place": "main"}}
            enabled = {name: entity for name, entity in entities.items() if entity["place"] != "disabled"}
            return [name for name, entity in enabled.items() if entity.get("state", "unavailable") == "unavailable"]

        wait_for(lambda: not absent(), lambda: f"{absent()} be available")
        return self.ask("device", device_name)["entities"]

"""Starts Debian's PostgreSQL, Zabbix server and Zabbix front end on loopback, and calls the Zabbix API."""

import contextlib
import gzip
import json
import os
import shutil
import socket
import subprocess
import tempfile
import urllib.request
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness import WAIT_LIMIT, Process, is_listening, wait_for

FRONT_END = Path("/usr/share/zabbix")
SQL = Path("/usr/share/zabbix-server-pgsql")
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# Zabbix accepts no port above 32767, so the system can't choose one.
PORTS = iter(range(31000, 32000))

Record = dict[str, Any]


def free_port(kind: socket.SocketKind = socket.SOCK_STREAM) -> int:
    for port in PORTS:
        with socket.socket(type=kind) as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


class Zabbix:
    """A fresh installation with no hosts. `cleanup` stops its programs and removes its files."""

    def __init__(self, cleanup: contextlib.ExitStack) -> None:
        self._cleanup = cleanup
        # The database's user can't enter pytest's folders, whose paths are also too long for sockets.
        self._folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="zabbix-")))
        self._folder.chmod(0o755)
        self._database = self._folder / "database"
        self._server_port = free_port()
        self._token: str | None = None
        self._start_database()
        self._start_front_end()
        self._token = self.call("user.login", username="Admin", password="zabbix")
        # The default host would poll an agent on this machine.
        self.call("host.delete", *(host["hostid"] for host in self.call("host.get")))
        self.server = self._start_server()

    def _start(self, *command: object, env: Mapping[str, str] | None = None) -> Process:
        process = Process(*command, env=env, cwd=self._folder)
        self._cleanup.callback(process.stop)
        return process

    def _start_database(self) -> None:
        """PostgreSQL listens only on a socket in its own folder."""
        programs = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name))
        self._database.mkdir(0o700)
        as_user = []
        if os.geteuid() == 0:
            shutil.chown(self._database, "postgres")
            as_user = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
        data = str(self._database / "data")
        options = ["--username=zabbix", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"]
        subprocess.run([*as_user, programs / "initdb", *options, data], check=True, cwd=self._folder)
        settings = ["-k", self._database, "-c", "listen_addresses=", "-c", "fsync=off", "-c", "jit=off"]
        self._start(*as_user, programs / "postgres", "-D", data, *settings).wait_line("ready to accept connections")
        script = b"".join(
            gzip.decompress((SQL / f"{part}.sql.gz").read_bytes()) for part in ("schema", "images", "data")
        )
        # Without statistics, PostgreSQL can take minutes to add a host.
        script += b"ANALYZE;"
        login = [f"--host={self._database}", "--username=zabbix", "--dbname=postgres"]
        subprocess.run([programs / "psql", *login, "--quiet", "--set=ON_ERROR_STOP=1"], input=script, check=True)

    def _start_front_end(self) -> None:
        """Debian's front end has the path of its configuration built in, so this runs a copy with another path."""
        copy = shutil.copytree(FRONT_END, self._folder / "front-end", symlinks=True)
        config = self._folder / "zabbix.conf.php"
        config.write_text(
            f"<?php $DB = ['TYPE' => 'POSTGRESQL', 'SERVER' => '{self._database}', 'DATABASE' => 'postgres',"
            " 'USER' => 'zabbix', 'DOUBLE_IEEE754' => true];"
            f" $ZBX_SERVER = '127.0.0.1'; $ZBX_SERVER_PORT = '{self._server_port}';"
        )
        loader = copy / "include/classes/core/CConfigFile.php"
        loader.write_text(loader.read_text().replace("/etc/zabbix/zabbix.conf.php", str(config)))
        port = free_port()
        php = self._start("php", "-q", "-d", "display_errors=0", "-S", f"127.0.0.1:{port}", "-t", copy)
        wait_for(lambda: is_listening(port), lambda: f"PHP:\n{php.log}")
        self._url = f"http://127.0.0.1:{port}/api_jsonrpc.php"

    def _start_server(self) -> Process:
        settings = {
            "ListenIP": "127.0.0.1",
            "ListenPort": self._server_port,
            "DBHost": self._database,
            "DBName": "postgres",
            "DBUser": "zabbix",
            "LogType": "console",
            "PidFile": self._folder / "server.pid",
            "SocketDir": self._folder,
            "AllowRoot": 1,
            "AllowUnsupportedDBVersions": 1,
            "CacheUpdateFrequency": 2,
            "UnreachableDelay": 2,
            "UnavailableDelay": 2,
            "StartDiscoverers": 0,
            "StartHTTPPollers": 0,
            "StartPingers": 0,
        }
        config = self._folder / "server.conf"
        config.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        own_state = {"SNMP_PERSISTENT_DIR": str(self._folder / "snmp")}
        server = self._start("zabbix_server", "--foreground", "--config", config, env=own_state)
        wait_for(lambda: is_listening(self._server_port), lambda: f"Zabbix:\n{server.log}")
        return server

    def call(self, method: str, /, *ids: str, **parameters: object) -> Any:
        body = {"jsonrpc": "2.0", "id": 1, "auth": self._token, "method": method, "params": ids or parameters}
        request = urllib.request.Request(self._url, json.dumps(body).encode(), {"Content-Type": "application/json"})
        with HTTP.open(request, timeout=WAIT_LIMIT) as response:
            answer = json.load(response)
        assert "error" not in answer, f"{method}: {answer['error']}"
        return answer["result"]

    def import_template(self, path: Path) -> None:
        kinds = ("groups", "templates", "valueMaps", "items", "discoveryRules", "triggers", "graphs")
        rules = {kind: {"createMissing": True, "updateExisting": True} for kind in kinds}
        self.call("configuration.import", format="yaml", source=path.read_text(), rules=rules)


class Host:
    """A host with one template, and an SNMP interface on loopback with these `details`."""

    def __init__(
        self, zabbix: Zabbix, name: str, template: str, port: int, details: Record, macros: Mapping[str, str]
    ) -> None:
        self._zabbix = zabbix
        self.name = name
        interface = {"type": 2, "main": 1, "useip": 1, "ip": "127.0.0.1", "dns": "", "port": port, "details": details}
        (self.id,) = zabbix.call(
            "host.create",
            host=name,
            groups=[{"groupid": zabbix.call("hostgroup.create", name=name)["groupids"][0]}],
            templates=zabbix.call("template.get", filter={"host": template}, output=["templateid"]),
            interfaces=[interface],
            macros=[{"macro": macro, "value": value} for macro, value in macros.items()],
        )["hostids"]

    def get(self, kind: str, **parameters: object) -> list[Record]:
        found: list[Record] = self._zabbix.call(f"{kind}.get", hostids=self.id, **parameters)
        return found

    def values(self) -> dict[str, str]:
        """The latest value of each item that has one, by its key."""
        items = self.get("item", output=["key_", "lastvalue", "lastclock"])
        return {item["key_"]: item["lastvalue"] for item in items if item["lastclock"] != "0"}

    def history(self, key: str) -> list[str]:
        (item,) = self.get("item", filter={"key_": key}, output=["itemid", "value_type"])
        rows = self.get("history", itemids=item["itemid"], history=item["value_type"], sortfield="clock")
        return [row["value"] for row in rows]

    def errors(self) -> dict[str, str]:
        """The items, discovery rules and triggers that Zabbix can't evaluate, with its reasons."""
        found = [record for kind in ("item", "discoveryrule", "trigger") for record in self.get(kind)]
        return {record.get("key_") or record["description"]: record["error"] for record in found if record["error"]}

    def problems(self) -> set[str]:
        """What the Problems page shows. It hides a problem that depends on another open one."""
        return {trigger["description"] for trigger in self.get("trigger", filter={"value": 1}, skipDependent=True)}

    def events(self) -> list[str]:
        """The name of every problem that was ever raised, oldest first."""
        return [event["name"] for event in self.get("event", value=1, sortfield="eventid")]

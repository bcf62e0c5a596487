"""The metrics, the alert rules and the dashboard, against Debian's Prometheus."""

import json
import re
import shutil
import subprocess
from urllib.parse import urlencode, urlsplit

import pytest
import yaml
from browser import Site, entry, fetch
from harness import FAMILIES, ROOT, Process, free_port, wait_for

DEPLOY = ROOT / "deploy/prometheus"
ODD_NAME = 'Hall "A"\\ <b>\nsecond line'


def promtool(*arguments, text=None):
    ended = subprocess.run(
        ["promtool", *arguments], check=False, input=text, capture_output=True, text=True, cwd=DEPLOY
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr


def rules():
    return yaml.safe_load((DEPLOY / "alerts.yml").read_text())["groups"][0]["rules"]


def dashboard_queries():
    panels = json.loads((DEPLOY / "dashboard.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel["targets"]]


class Prometheus(Process):
    """With the configuration that we ship, but quicker and at the test's addresses."""

    def __init__(self, folder, target, password):
        config = yaml.safe_load((DEPLOY / "prometheus.yml").read_text())
        config["global"]["evaluation_interval"] = "1s"
        config["scrape_configs"][0].update(
            scrape_interval="2s",
            static_configs=[{"targets": [urlsplit(target).netloc]}],
            basic_auth={"username": "prometheus", "password": password},
        )
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        shutil.copy(DEPLOY / "alerts.yml", folder)
        self.address = f"127.0.0.1:{free_port()}"
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={self.address}"]
        super().__init__("prometheus", *flags, cwd=folder)
        self.wait_line("ready to receive web requests")

    def query(self, expression):
        return json.loads(fetch(f"http://{self.address}/api/v1/query?{urlencode({'query': expression})}"))["data"][
            "result"
        ]

    def wait(self, expression):
        return wait_for(lambda: self.query(expression), expression)


def test_promtool_passes_the_rules_and_their_tests():
    promtool("check", "config", "prometheus.yml")
    promtool("test", "rules", "alerts.test.yml")
    tested = (DEPLOY / "alerts.test.yml").read_text()
    assert [rule["alert"] for rule in rules() if rule["alert"] not in tested] == []


@pytest.fixture
def all_families(keep, simulate, tmp_path):
    """The metrics of each family in an outage, of a UPS that is offline, of a server with no client, and of a target."""
    upss = [entry(simulate(name, "--scene", "outage"), name, id=name, name=ODD_NAME) for name in FAMILIES]
    gone = {"id": "gone", "device": "/nonexistent", "mapping": "invt"}
    # No heartbeat is sent while a UPS is offline, so this one needs no receiver.
    heartbeat = {"type": "heartbeat", "url": f"http://127.0.0.1:{free_port()}"}
    site = keep(Site(tmp_path, [*upss, gone], servers=[{"name": "nas", "feeds": ["gone"]}], notify=[heartbeat]))
    awaited = [f'upsbridge_up{{ups="{name}"}} 1' for name in FAMILIES]
    awaited += ['upsbridge_module_point_celsius{ups="invt"', 'upsbridge_module_temperature_celsius{ups="kehua-mr"']
    awaited += ['upsbridge_server_state{server="nas",state="not_connected"} 1']
    awaited += ['upsbridge_notify_up{target="1",type="heartbeat"} 1']

    def scrape():
        text = fetch(f"{site.url}metrics")
        return all(series in text for series in awaited) and text

    return wait_for(scrape, "every UPS's metrics")


def test_promtool_passes_the_metrics_and_all_that_we_name_exists(all_families):
    promtool("check", "metrics", text=all_families)
    exported = set(re.findall(r"^upsbridge_\w+", all_families, re.MULTILINE))
    for file in (DEPLOY / "alerts.yml", DEPLOY / "dashboard.json", ROOT / "docs/reference/http.md"):
        named = set(re.findall(r"\bupsbridge_\w*[a-z]\b", file.read_text()))
        assert named and named <= exported, f"{file.name}: {named - exported}"


def test_prometheus_scrapes_alerts_and_answers_the_dashboard(keep, simulate, tmp_path):
    ups = simulate("kehua-mr")
    site = keep(Site(tmp_path, [entry(ups, "kehua-mr", id="hall", name=ODD_NAME)], password="sesame"))
    prometheus = keep(Prometheus(tmp_path, site.url, "sesame"))
    prometheus.wait('upsbridge_input_voltage_volts{ups="hall",phase="l1"} == 230.1')
    assert prometheus.wait("upsbridge_ups_info")[0]["metric"]["name"] == ODD_NAME

    ups.tell("outage")
    prometheus.wait('ALERTS{alertname="UpsOnBattery",alertstate="firing",ups="hall"}')
    for query in dashboard_queries():
        prometheus.wait(query.replace("$ups", "hall").replace("$__rate_interval", "1m"))

    ups.tell("silent")
    prometheus.wait('ALERTS{alertname="UpsLostOnBattery",alertstate="firing",ups="hall"}')
    prometheus.wait("absent(upsbridge_battery_charge_ratio) and on() upsbridge_up == 0")

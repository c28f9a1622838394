"""docs/sensors.md, word for word, but on free ports and with slots of two seconds."""

import csv
import io
import json
import shlex
import subprocess
import time
import urllib.request
from contextlib import ExitStack, suppress

from playwright.sync_api import expect

from tests.support.browser import chromium, visit
from tests.support.cli import AIRFILL
from tests.support.tools import require
from tests.test_docs import ROOT, blocks
from tools.broker import reserve_port

PAGE = ROOT / "docs" / "sensors.md"
LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))
SECONDS = 120


def get(url):
    with suppress(OSError), LOCAL.open(url, timeout=10) as reply:
        return reply.read().decode()
    return ""


def test_a_new_user_gets_from_a_topic_to_a_map_that_outlasts_a_restart(tmp_path):
    with ExitStack() as stack:
        ports = {usual: str(reserve_port(stack)) for usual in ("1883", "8080", "9464")}

        def local(text):
            for usual, free in ports.items():
                text = text.replace(usual, free)
            return text.replace('"1m"', '"2s"')

        def start(*command):
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.terminate)
            return process

        def send_until(commands, status):
            for _ in range(SECONDS):
                for command in commands:
                    subprocess.run(shlex.split(command), check=False)
                points = json.loads(get(f"{api}/latest") or "{}").get("features", [])
                if [point["properties"]["pm25_status"] for point in points] == ["measured", "measured", status]:
                    return points
                time.sleep(1)
            raise AssertionError(f"the market never became {status}")

        (tmp_path / "stations.csv").write_text(*blocks(PAGE, "csv"))
        (tmp_path / "airfill.toml").write_text(local(*blocks(PAGE, "toml")))
        run, sends = (local(block).splitlines() for block in blocks(PAGE, "console"))
        api, page_url = local("http://127.0.0.1:8080/v1/networks/town"), local("http://127.0.0.1:9464")
        require("mosquitto_pub")
        start(require("mosquitto"), "-p", ports["1883"])
        worker = start(*AIRFILL, *run[0].split()[1:])

        points = send_until(sends, "measured")
        assert [point["properties"]["pm25_value"] for point in points] == [12, 15, 19]
        market = send_until(sends[:2], "filled")[2]
        assert market["geometry"]["coordinates"] == [5.095, 52.085]
        assert 12 <= market["properties"]["pm25_lower"] <= market["properties"]["pm25_upper"] <= 26

        worker.terminate()
        assert worker.wait(60) == 0
        start(*AIRFILL, *run[0].split()[1:])
        table = next(filter(None, (get(f"{api}/values.csv") or time.sleep(0.5) for _ in range(2 * SECONDS))))
        assert {"measured", "filled"} <= {row["status"] for row in csv.DictReader(io.StringIO(table))}
        with chromium() as browser, visit(browser, page_url) as page:
            expect(page.locator("#map .station")).to_have_count(3, timeout=30_000)

"""Networks set up in a folder, and real worker processes on them."""

import json
import signal
import urllib.error
import urllib.request
import uuid
from contextlib import ExitStack
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.kafka import wait_until
from tests.support.processes import start
from tools.broker import reserve_port

ROOT = Path(__file__).parents[2]


def write_stations(path, network):
    rows = (
        f"{name},{lat!r},{lon!r}\n"
        for name, (lat, lon) in zip(network.stations, network.coordinates.tolist(), strict=True)
    )
    path.write_text("station,latitude,longitude\n" + "".join(rows))


def write_toml(path, tables):
    """`tables` maps dotted table names to their keys."""
    lines = (
        line
        for name, keys in tables.items()
        for line in (f"[{name}]", *(f"{key} = {json.dumps(value, default=str)}" for key, value in keys.items()))
    )
    path.write_text("\n".join(lines) + "\n")
    return path


class Worker:
    """`airfill run` on these config tables, with a metrics port of its own. The context's end kills it."""

    def __init__(self, folder, tables, module="pipeline", env=None):
        self._held = ExitStack()
        self.port = reserve_port(self._held)
        name = f"worker-{uuid.uuid4().hex[:6]}"
        metrics = {**tables.get("metrics", {}), "listen": f"127.0.0.1:{self.port}"}
        config = write_toml(folder / f"{name}.toml", {**tables, "metrics": metrics})
        self._log = folder / f"{name}.log"
        self._log.touch()
        self.process = start(module, ["run", "--config", config], self._log, self._log, ROOT, env)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return self._log.read_text()

    def is_running(self):
        return self.process.poll() is None

    def signal(self, number):
        self.process.send_signal(number)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._held.close()

    def stop(self):
        """SIGTERM. Returns the exit status."""
        self.signal(signal.SIGTERM)
        return self.wait()

    def wait(self):
        wait_until(lambda: not self.is_running(), lambda: f"the worker to exit:\n{self.log}")
        return self.process.returncode

    def wait_until(self, condition, what, seconds=90):
        """Fails at once, with the log, if the worker dies first."""

        def holds():
            running = self.is_running()
            value = condition()
            assert value or running, f"the worker exited while waiting for {what}:\n{self.log}"
            return value

        return wait_until(holds, lambda: f"{what}:\n{self.log}", seconds)

    def wait_for_log(self, text, count=1):
        self.wait_until(lambda: self.log.count(text) >= count, f"{text!r} in the log")

    def get(self, path):
        """The status and the body, or (None, "") while nothing listens."""
        try:
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(f"http://127.0.0.1:{self.port}{path}", timeout=10) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return None, ""

    def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        samples = (
            sample for family in text_string_to_metric_families(self.get("/metrics")[1]) for sample in family.samples
        )
        return sum(
            sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items()
        )

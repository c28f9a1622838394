"""A worker on the store: how fast its API takes posts and answers, and the memory that it needs. All on loopback.

python -m benchmarks.http_api [--seconds 60] [--rate 1000]

The year of frames is simulated, and put straight into the history. Reads are timed beside the API's emptiest answer.
"""

import argparse
import asyncio
import json
import socket
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import aiohttp
import msgspec
import numpy as np

from connectors.web.answers import latest_points
from connectors.web.history import History
from connectors.web.sheets import Form, Sheet, cell_type
from operators.data.network import Network
from operators.evaluation.simulation import simulate_city
from operators.tiles.layout import first_layout

LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))
CONNECTIONS = 200


def get(url: str) -> bytes:
    with LOCAL.open(url, timeout=60) as reply:
        return reply.read()


@contextmanager
def worker(folder: Path, network: Network, interval: str) -> Iterator[tuple[str, int]]:
    """Its network's URL, and its process id."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    rows = (f"{name},{north},{east}" for name, (north, east) in zip(network.stations, network.coordinates, strict=True))
    (folder / "stations.csv").write_text("\n".join(["station,latitude,longitude", *rows]))
    (folder / "airfill.toml").write_text(
        f'[store]\npath = "airfill.db"\n[metrics]\nlisten = "127.0.0.1:0"\n[http]\nlisten = "{address}"\n'
        f'[networks.city]\nstations = "stations.csv"\nchannels = {json.dumps(network.channels)}\n'
        f'interval = "{interval}"'
    )
    command = [sys.executable, "-m", "airfill", "run", "--config", str(folder / "airfill.toml")]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            for _ in range(240):
                with suppress(OSError):
                    get(f"http://{address}/v1/networks/city/latest")
                    break
                time.sleep(0.25)
            yield f"http://{address}/v1/networks/city", process.pid
        finally:
            process.terminate()


def time_reads(folder: Path) -> None:
    city = simulate_city(stations=500, slots=8760)
    network = city.network
    with closing(History(folder / "airfill.db-history")) as history:
        for tile, stations in enumerate(first_layout(network, None)):
            form = Form(tuple(stations), network.channels, tuple(map(tuple, network.locate(stations).tolist())), ())
            cells = np.zeros((len(city.times), len(stations), len(network.channels)), cell_type(()))
            cells["value"] = city.values[:, [network.index[station] for station in stations]].round(1)
            cells["lower"] = cells["upper"] = cells["raw"] = np.nan
            sheets = (Sheet(int(start), tile, 0, 0, form, each) for start, each in zip(city.times, cells, strict=True))
            history.add("city", "frames", sheets, "")
        began = time.perf_counter()
        msgspec.json.encode(latest_points(history.newest("city"), network))
        print(f"Building `latest`, as after each change, takes {1000 * (time.perf_counter() - began):.1f} ms.")
    print(f"A year of 500 stations takes {(folder / 'airfill.db-history').stat().st_size / 1e6:.0f} MB in the history.")
    with worker(folder, network, "1h") as (url, _):
        year = [f"{url}/values.csv?station={station}" for station in network.stations[::50]]
        requests = {
            "the list of networks": [url.removesuffix("/city")] * 10,
            "latest": [f"{url}/latest"] * 10,
            "a station's year": year,
        }
        for name, addresses in requests.items():
            seconds = []
            for address in addresses:
                began = time.perf_counter()
                get(address)
                seconds.append(time.perf_counter() - began)
            print(f"{name}: median {1000 * statistics.median(seconds):.1f} ms, longest {1000 * max(seconds):.1f} ms")


async def post(url: str, network: Network, rate: int, seconds: int) -> tuple[int, float]:
    """How many were acknowledged, and how long that took."""
    began, first = time.monotonic(), round(time.time() * 1000)

    async def sender(session: aiohttp.ClientSession, numbers: range) -> int:
        taken = 0
        for number in numbers:
            await asyncio.sleep(began + number / rate - time.monotonic())
            values = dict.fromkeys(network.channels, 20 + number % 17)
            station = network.stations[number % len(network.stations)]
            body = {"station": station, "time": first + number * 1000 // rate, "values": values}
            async with session.post(f"{url}/readings/airfill", json=body) as reply:
                taken += reply.ok
        return taken

    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=CONNECTIONS)) as session:
        senders = (sender(session, range(each, rate * seconds, CONNECTIONS)) for each in range(CONNECTIONS))
        return sum(await asyncio.gather(*senders)), time.monotonic() - began


def time_posts(folder: Path, rate: int, seconds: int) -> None:
    network = simulate_city(stations=100, slots=2).network
    with worker(folder, network, "10s") as (url, process):
        taken, lasted = asyncio.run(post(url, network, rate, seconds))
        peak = next(line for line in Path(f"/proc/{process}/status").read_text().splitlines() if "VmHWM" in line)
    print(
        f"{taken:,} of {rate * seconds:,} posts were acknowledged in {lasted:.1f} s, and {stored(folder):,} are stored."
    )
    print(f"The worker's peak memory, with 100 stations, was {int(peak.split()[1]) / 1024:.0f} MB.")


def stored(folder: Path) -> int:
    with closing(sqlite3.connect(folder / "airfill.db")) as database:
        return database.execute("SELECT stop - start FROM topics WHERE name = 'city.readings'").fetchone()[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--rate", type=int, default=1000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as reads, tempfile.TemporaryDirectory() as posts:
        time_reads(Path(reads))
        time_posts(Path(posts), arguments.rate, arguments.seconds)


if __name__ == "__main__":
    main()

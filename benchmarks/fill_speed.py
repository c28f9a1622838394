"""`airfill fill` against another release, side by side on the same files.

python -m benchmarks.fill_speed READINGS STATIONS --revision bfcc115 [--delay all] [--rounds 2]
python -m benchmarks.fill_speed READINGS STATIONS --command "/opt/old/bin/airfill"

A revision runs with this environment's packages. The two take turns, and each keeps its best round.
"""

import argparse
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FROM_SOURCE = [sys.executable, "-m", "pipeline"]  # that of the working directory


def unpack(revision: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", revision], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)


def seconds(call: list[str], folder: Path) -> tuple[float, float]:
    """On the clock, and of CPU in all its processes."""
    began, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stderr}\n{shlex.join(call)} exited with {done.returncode}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - began, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("readings", type=Path)
    parser.add_argument("stations", type=Path)
    other = parser.add_mutually_exclusive_group(required=True)
    other.add_argument("--revision", help="a git revision of this repository")
    other.add_argument("--command", help="the other release's `airfill`")
    parser.add_argument("--delay", default="0")
    parser.add_argument("--rounds", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if options.revision:
            unpack(options.revision, folder)
        files = [str(options.readings.resolve()), "--stations", str(options.stations.resolve())]
        arguments = ["fill", *files, "--delay", options.delay, "--out", str(folder / "filled.csv")]
        runs = {
            "other": (FROM_SOURCE, folder) if options.revision else (shlex.split(options.command), Path.cwd()),
            "this": (FROM_SOURCE, ROOT),
        }
        rounds = [
            {label: seconds(command + arguments, where) for label, (command, where) in runs.items()}
            for _ in range(options.rounds)
        ]
    best = {label: min(each[label] for each in rounds) for label in runs}
    for label, (clock, cpu) in best.items():
        print(f"{label}: {clock:.1f} s, and {cpu:.1f} s of CPU")
    by_clock, by_cpu = (theirs / ours for theirs, ours in zip(best["other"], best["this"], strict=True))
    print(f"this is {by_clock:.2f} times as fast by the clock, and {by_cpu:.2f} times by CPU")


if __name__ == "__main__":
    main()

"""The fault list as CSV."""

import math
from collections.abc import Iterable
from datetime import UTC, tzinfo
from pathlib import Path

from connectors.files.output.text import csv_field
from operators.basics.times import format_time
from operators.findings.faults import Fault


def write_faults(path: Path, faults: Iterable[Fault], zone: tzinfo = UTC) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("station,channel,from,to,reason,size,values,replaced\n")
        for fault in faults:
            sensor = f"{csv_field(fault.station)},{csv_field(fault.channel)}"
            span = f"{format_time(fault.start, zone)},{format_time(fault.end, zone)}"
            size = "" if math.isnan(fault.size) else f"{fault.size:.6g}"
            file.write(f"{sensor},{span},{fault.reason},{size},{fault.values},{fault.replaced}\n")

"""The fault list in a few lines, for the end of a run."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, tzinfo

from operators.basics.times import format_time
from operators.findings.faults import Fault

LISTED = 5


def summarise_faults(faults: Sequence[Fault], zone: tzinfo = UTC) -> str:
    """How many there are for each reason, and those with the most values."""
    counts = Counter(fault.reason for fault in faults).most_common()
    lines = [f"Faults: {', '.join(f'{count:,} {reason}' for reason, count in counts)}."]
    for fault in sorted(faults, key=lambda fault: -fault.values)[:LISTED]:
        cause = f"{fault.reason} {fault.describe_size()}".strip()
        span = f"{format_time(fault.start, zone)} to {format_time(fault.end, zone)}"
        lines.append(
            f"  {fault.station} {fault.channel}: {cause}, {span} ({fault.replaced:,} of {fault.values:,} replaced)"
        )
    if len(faults) > LISTED:
        lines.append(f"  and {len(faults) - LISTED:,} shorter ones; --faults FILE lists them all")
    return "\n".join(lines)

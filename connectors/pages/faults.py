"""The fault list, in the form that `assets/faults.js` draws."""

from collections.abc import Sequence

from operators.findings.faults import Fault


def encode_faults(faults: Sequence[Fault], count: int) -> dict[str, object]:
    """The first ones, and how many there are."""
    listed = [
        {name: getattr(fault, name) for name in ("station", "channel", "start", "end", "reason", "values", "replaced")}
        | {"size": fault.describe_size()}
        for fault in faults[:count]
    ]
    return {"count": len(faults), "listed": listed}

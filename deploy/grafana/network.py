"""The dashboard of a network: its stations, their series, and how good the fills are."""

from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.common import LineInterpolation

from deploy.grafana.panels import (
    STATUS_COLOURS,
    board,
    lines,
    number,
    stack,
    station_map,
    styled,
    timeline,
    variable,
    with_rows,
)

_HERE = 'network="$network"'
_CHANNEL = f'{_HERE},channel="$channel"'
_CELL = f'{_CHANNEL},station="$station"'
_NEEDS_STATIONS = "Needs per_station = true under [metrics]."


def network_dashboard() -> Dashboard:
    dashboard = (
        board("airfill-network", "airfill: network", "Which stations report, and can the fills be trusted?")
        .with_variable(variable("channel", f"airfill_cells_total{{{_HERE}}}"))
        .with_variable(variable("station", f"airfill_station_status{{{_HERE}}}"))
    )
    stations = [_map(), _statuses(), _series(), _lateness()]
    return with_rows(dashboard, {"Now": _now(), "Stations": stations, "Gaps": _gaps(), "Fill quality": _quality()})


def _now() -> list[Any]:
    cells = f"sum(increase(airfill_cells_total{{{_CHANNEL}%s}}[$__range]))"
    return [
        number("Reporting", "On time or late.", f'sum(airfill_stations{{{_HERE},state=~"reporting|late"}})'),
        number(
            "Silent",
            "The share of the stations ever heard that are 3 slots overdue.",
            f"network:airfill_silent_stations:ratio{{{_HERE}}}",
            "percentunit",
            green=None,
            red=0.3,
        ),
        number(
            "Estimated",
            "The share of this channel's values that were filled, forecast or replaced, in the time shown.",
            " / ".join((cells % ',status=~"filled|forecast|replaced"', cells % "")),
            "percentunit",
        ),
        number("Error", "In the channel's unit.", f"avg(airfill_audit_error{{{_CHANNEL}}})"),
        number(
            "Coverage",
            "Readings inside their interval.",
            f"avg(airfill_audit_coverage_ratio{{{_CHANNEL}}})",
            "percentunit",
        ),
        number(
            "Skill",
            "How much less error than repeating the last reading.",
            f"avg(airfill_audit_skill_ratio{{{_CHANNEL}}})",
            "percentunit",
            red=None,
            green=0,
        ),
    ]


def _map() -> Any:
    series = {
        "latitude": f"latitude_degrees{{{_HERE}}}",
        "longitude": f"longitude_degrees{{{_HERE}}}",
        "value": f"value{{{_CHANNEL}}}",
        "status": f"status{{{_CHANNEL}}}",
    }
    columns = {name: f"max by (station) (airfill_station_{selector})" for name, selector in series.items()}
    description = (
        f"The newest slot, measured and estimated values alike: point at one for its status. {_NEEDS_STATIONS}"
    )
    return station_map("$channel, measured or estimated", description, columns)


def _statuses() -> Any:
    query = f"max by (station) (airfill_station_status{{{_CHANNEL}}})"
    states = dict(enumerate(STATUS_COLOURS.items()))
    return timeline("Status by station", _NEEDS_STATIONS, "{{station}}", query, states).height(12).per_page(25)


def _series() -> Any:
    value, status = f"airfill_station_value{{{_CELL}}}", f"airfill_station_status{{{_CELL}}}"
    queries = {
        "measured": f"max({value} and {status} == 0)",
        "estimated": f"max({value} and {status} > 0)",
        "upper": f"max(airfill_station_upper{{{_CELL}}})",
        "lower": f"max(airfill_station_lower{{{_CELL}}})",
    }
    description = f"Each slot's first value, drawn from when it was published. {_NEEDS_STATIONS}"
    panel = lines("$channel at $station", description, queries, span=16).line_interpolation(
        LineInterpolation.STEP_AFTER
    )
    styled(panel, "measured", STATUS_COLOURS["measured"], lineWidth=2)
    styled(panel, "estimated", STATUS_COLOURS["filled"], lineWidth=2)
    styled(panel, "upper", STATUS_COLOURS["filled"], lineWidth=0, fillBelowTo="lower", fillOpacity=20)
    return styled(panel, "lower", STATUS_COLOURS["filled"], lineWidth=0)


def _lateness() -> Any:
    queries = {
        "{{station}}": f"topk(5, max by (station) (airfill_station_lateness_seconds{{{_HERE}}}))",
        "wait": f"network:airfill_slot_wait:seconds{{{_HERE}}}",
    }
    description = f"By when after a slot's end they usually deliver. Those above the wait are late. {_NEEDS_STATIONS}"
    return styled(lines("The latest stations", description, queries, "s"), "wait", "gray", lineWidth=2)


def _gaps() -> list[Any]:
    cells = stack(
        "Values by status",
        "Of this channel.",
        {"{{status}}": f"sum by (status) (rate(airfill_cells_total{{{_CHANNEL}}}[$__rate_interval]))"},
        "cps",
    )
    for status, colour in STATUS_COLOURS.items():
        styled(cells, status, colour)
    return [
        stack(
            "Stations",
            "Late ones usually deliver after the first frame. Silent ones are 3 slots overdue by their own habit.",
            {"{{state}}": f"sum by (state) (airfill_stations{{{_HERE}}})"},
        ),
        cells,
        lines(
            "Quality flags",
            "Doubted values of this channel, and sensors of any channel newly found drifting.",
            {
                "{{reason}}": f"sum by (reason) (rate(airfill_quality_flags_total{{{_CHANNEL}}}[$__rate_interval]))",
                "drifting sensors": f"sum(rate(airfill_drifts_total{{{_HERE}}}[$__rate_interval]))",
            },
            "cps",
        ),
        lines(
            "The guard under the model",
            "Estimates moved back within reach of the readings, and models that began again. All should stay at 0.",
            {
                "estimates held": f"sum(increase(airfill_estimates_held_total{{{_HERE}}}[$__rate_interval]))",
                "restarts": f"sum(increase(airfill_model_restarts_total{{{_HERE}}}[$__rate_interval]))",
                "tiles learning again": f"sum(airfill_relearning_tiles{{{_HERE}}})",
            },
            "short",
        ),
    ]


def _quality() -> list[Any]:
    return [
        lines(
            "Error",
            "Each reading is compared with the estimate made without it. In the channel's unit.",
            {"$channel": f"avg(airfill_audit_error{{{_CHANNEL}}})"},
        ).min(0),
        lines(
            "Coverage",
            "Readings inside their interval. Below the target, intervals are too narrow.",
            {
                "{{channel}}": f"avg by (channel) (airfill_audit_coverage_ratio{{{_HERE}}})",
                "target": f"max(airfill_audit_coverage_target_ratio{{{_HERE}}})",
            },
            "percentunit",
        ),
        lines(
            "Skill",
            "Above 0, estimates beat repeating the last reading.",
            {"{{channel}}": f"avg by (channel) (airfill_audit_skill_ratio{{{_HERE}}})"},
            "percentunit",
        ),
    ]

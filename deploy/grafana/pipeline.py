"""The dashboard of the pipeline's health."""

from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.common import VisibilityMode

from deploy.grafana.panels import board, lines, number, stack, timeline, with_rows

_HERE = 'network="$network"'


def pipeline_dashboard() -> Dashboard:
    dashboard = board("airfill-pipeline", "airfill: pipeline", "Are readings coming in, and frames going out on time?")
    rows = {"Now": _now(), "Flow": _flow(), "Sources": _sources(), "Workers": _workers(), "State": _state()}
    return with_rows(dashboard, rows)


def _rate(metric: str, by: str, only: str = "") -> str:
    return f"sum by ({by}) (rate(airfill_{metric}{{{_HERE}{only}}}[$__rate_interval]))"


def _quantiles(histogram: str) -> dict[str, str]:
    buckets = _rate(f"{histogram}_bucket", "le")
    return {"median": f"histogram_quantile(0.5, {buckets})", "99th percentile": f"histogram_quantile(0.99, {buckets})"}


def _now() -> list[Any]:
    of_patience = f"/ on (network) network:airfill_patience:seconds{{{_HERE}}}"
    return [
        number("Workers up", "Workers that answer scrapes.", 'sum(up{job="airfill"})', red=None, green=1),
        number(
            "Tasks without an owner",
            "Shards of this network that no worker runs.",
            f"sum(task:airfill_owners:sum{{{_HERE}}} == bool 0)",
            green=None,
            red=1,
        ),
        number(
            "Since the last reading",
            "As a share of the longest pause that is normal: two slots, and the feed's usual lateness.",
            f"network:airfill_feed_silence:seconds {of_patience}",
            "percentunit",
            green=None,
            red=1,
        ).decimals(0),
        number(
            "Since the last frame",
            "For the slowest shard, as a share of the longest pause that is normal.",
            f"max by (network) (task:airfill_publish_silence:seconds) {of_patience}",
            "percentunit",
            green=None,
            red=1,
        ).decimals(0),
        number("Lag", "Messages still to read.", f"max(task:airfill_consumer_lag:messages{{{_HERE}}})"),
        number(
            "Dead letters",
            "Messages rejected or too late, in the time shown.",
            f'round(sum(increase(airfill_messages_total{{{_HERE},outcome=~"rejected|late"}}[$__range])))',
            green=None,
            orange=1,
        ),
    ]


def _flow() -> list[Any]:
    return [
        stack("Messages", "By outcome.", {"{{outcome}}": _rate("messages_total", "outcome")}, "mps"),
        stack(
            "Rejected messages",
            "By reason. Each is in the dead-letter topic.",
            {"{{reason}}": _rate("messages_total", "reason", ',outcome="rejected"')},
            "mps",
        ),
        stack("Frames", "First frames of a slot, and revisions.", {"{{kind}}": _rate("frames_total", "kind")}, "cps"),
        lines(
            "Lateness",
            "From a slot's end to the coming of its readings, and the longest that a slot now waits for them.",
            _quantiles("reading_lateness_seconds") | {"wait": f"network:airfill_slot_wait:seconds{{{_HERE}}}"},
            "s",
            span=6,
        ).show_points(VisibilityMode.ALWAYS),
        lines(
            "Lag",
            "Messages still to read.",
            {"shard {{shard}}": f"task:airfill_consumer_lag:messages{{{_HERE}}}"},
            span=6,
        ),
        lines(
            "Publish delay",
            "From the newest message in a commit to the commit of its frames.",
            _quantiles("publish_delay_seconds"),
            "s",
            span=6,
        ).show_points(VisibilityMode.ALWAYS),
        lines(
            "Event time behind the clock",
            "Large in a replay of old readings.",
            {
                "watermark": f"time() - min(airfill_watermark_timestamp_seconds{{{_HERE}}})",
                "end of the newest frame": f"time() - min(airfill_last_frame_timestamp_seconds{{{_HERE}}})",
            },
            "s",
            span=6,
        ),
    ]


def _sources() -> list[Any]:
    read = _rate("source_messages_total", "source", ',outcome="read"')
    unused = _rate("source_messages_total", "source, outcome", ',outcome!="read"')
    panels = [
        stack("Read by source", "Messages by MQTT, posts and polls.", {"{{source}}": read}, "mps"),
        stack("Not read", "By source and outcome. The log says why.", {"{{source}}: {{outcome}}": unused}, "mps"),
        lines(
            "Failing sources",
            "1 while a source cannot reach its broker, its URL or the log.",
            {"{{source}}": f"max by (source) (airfill_source_failing{{{_HERE}}})"},
        ).min(0),
    ]
    return [panel.no_value("This network has no sources") for panel in panels]


def _workers() -> list[Any]:
    return [
        timeline(
            "Alerts",
            "Empty while none fires. See docs/runbook.md.",
            "{{alertname}} {{network}}",
            'max by (alertname, network) (ALERTS{alertname=~"Airfill.+",alertstate="firing"})',
            {1: ("firing", "red")},
        ).no_value("No alert has fired"),
        timeline(
            "Who runs what",
            "The worker that owns each shard.",
            "shard {{shard}} on {{instance}}",
            f"airfill_task_owned{{{_HERE}}} == 1",
            {1: ("running", "green")},
        ),
        stack("Workers by phase", "Of all networks.", {"{{phase}}": "sum by (phase) (airfill_worker_phase)"}, span=6),
        stack(
            "Time by stage",
            "Seconds per second. Consume includes waiting for messages, so it is the room to spare.",
            {"{{stage}}": _rate("stage_seconds_total", "stage")},
            "percentunit",
            span=6,
        ),
        lines(
            "CPU",
            "100% is one core.",
            {"{{instance}}": 'rate(process_cpu_seconds_total{job="airfill"}[$__rate_interval])'},
            "percentunit",
            span=6,
        ),
        lines(
            "Memory", "Resident.", {"{{instance}}": 'process_resident_memory_bytes{job="airfill"}'}, "bytes", span=6
        ).min(0),
    ]


def _state() -> list[Any]:
    return [
        lines("Commits", "Kafka transactions.", {"{{result}}": _rate("commits_total", "result")}, "ops", span=6),
        lines(
            "Restores",
            "Starts of the task on its present worker.",
            {"shard {{shard}} on {{instance}}": f"airfill_restores_total{{{_HERE}}}"},
            span=6,
        ).min(0),
        lines(
            "Restore time",
            "How long the last restore took, which is most of a takeover.",
            {"shard {{shard}}": f"max by (shard) (airfill_restore_duration_seconds{{{_HERE}}})"},
            "s",
            span=6,
        ).min(0),
        lines(
            "Checkpoint size",
            "The last snapshot and the last journal, over all shards.",
            {"{{kind}}": f"sum by (kind) (airfill_checkpoint_size_bytes{{{_HERE}}})"},
            "bytes",
            span=6,
        ).min(0),
    ]

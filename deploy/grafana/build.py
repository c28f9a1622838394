"""Writes the dashboards' JSON with Grafana's SDK: `python -m deploy.grafana.build`."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana.network import network_dashboard
from deploy.grafana.pipeline import pipeline_dashboard

FOLDER = Path(__file__).with_name("dashboards")


def render() -> dict[str, str]:
    """Each dashboard's text, by file name."""
    texts = {}
    for name, builder in (("pipeline", pipeline_dashboard()), ("network", network_dashboard())):
        dashboard = json.loads(JSONEncoder().encode(builder.build()))
        for number, panel in enumerate(dashboard["panels"], 1):
            panel["id"] = number
        texts[f"{name}.json"] = json.dumps(dashboard, indent=1, sort_keys=True) + "\n"
    return texts


if __name__ == "__main__":
    for file_name, text in render().items():
        (FOLDER / file_name).write_text(text)

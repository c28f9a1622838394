import re

import pytest
import yaml

from tests.support.prometheus import DEPLOY, promtool

FOLDER = DEPLOY / "prometheus"
RULE_TESTS = sorted((FOLDER / "tests").glob("*.yml"))
ALERTS = [rule for group in yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"] for rule in group["rules"]]


def test_the_config_and_its_rules_are_valid():
    promtool("check", "config", FOLDER / "prometheus.yml")


@pytest.mark.parametrize("path", RULE_TESTS, ids=lambda path: path.stem)
def test_the_rules_pass_their_own_tests(path):
    promtool("test", "rules", path)


def test_every_alert_is_shown_silent_and_then_firing():
    shown = set()
    for scenario in (scenario for path in RULE_TESTS for scenario in yaml.safe_load(path.read_text())["tests"]):
        silent = set()
        for step in scenario["alert_rule_test"]:
            if not step.get("exp_alerts"):
                silent.add(step["alertname"])
            elif step["alertname"] in silent:
                shown.add(step["alertname"])
    assert shown == {alert["alert"] for alert in ALERTS}


def test_every_alert_links_to_a_runbook_entry_with_steps():
    page = (DEPLOY.parent / "docs/runbook.md").read_text()
    entries = dict(re.findall(r"^## (Airfill\w+)\n(.*?)(?=^## |\Z)", page, re.MULTILINE | re.DOTALL))
    assert entries.keys() == {alert["alert"] for alert in ALERTS}
    for alert in ALERTS:
        assert alert["annotations"]["runbook"] == f"docs/runbook.md#{alert['alert'].lower()}"
        assert alert["labels"]["severity"].capitalize() in entries[alert["alert"]]
        assert "\n1. " in entries[alert["alert"]]


def test_rules_and_pages_name_only_metrics_that_exist():
    def names(*paths):
        return {name for path in paths for name in re.findall(r"(?<![:\w])airfill_\w+\b(?!:)", path.read_text())}

    docs = DEPLOY.parent / "docs"
    used = names(FOLDER / "alerts.yml", FOLDER / "records.yml", docs / "runbook.md", docs / "deploy.md")
    assert len(used) > 10
    assert used - names(docs / "metrics.md") == set()

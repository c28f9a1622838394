rule_files: [../records.yml, ../alerts.yml]
group_eval_order: [airfill.records, airfill.workers]

tests:
  - name: a reconnect is not a failure, and a standby does not hide one
    interval: 1m
    input_series:
      - {series: 'airfill_source_failing{network="city",source="hall",instance="a"}', values: 0 1 1 0x5 1x20}
      - {series: 'airfill_source_failing{network="city",source="hall",instance="b"}', values: 0x29}
    alert_rule_test:
      - {alertname: AirfillSourceFailing, eval_time: 8m}
      - alertname: AirfillSourceFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, network: city, source: hall}
            exp_annotations: {summary: Source hall of city is failing., runbook: "docs/runbook.md#airfillsourcefailing"}

  - name: one bad post is no alert, and a device with the wrong token is
    interval: 1m
    input_series:
      - series: 'airfill_source_messages_total{network="city",source="post/purpleair",outcome="refused"}'
        values: 0 1x50 2+1x50
    alert_rule_test:
      - {alertname: AirfillPostsTurnedAway, eval_time: 40m}
      - alertname: AirfillPostsTurnedAway
        eval_time: 95m
        exp_alerts:
          - exp_labels: {severity: warning, network: city, source: post/purpleair}
            exp_annotations:
              summary: Posts to post/purpleair of city keep being turned away.
              runbook: docs/runbook.md#airfillpoststurnedaway

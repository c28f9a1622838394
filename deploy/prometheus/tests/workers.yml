rule_files: [../records.yml, ../alerts.yml]
group_eval_order: [airfill.records, airfill.workers]

tests:
  - name: a restart is not an outage; one worker down is a warning, and both are critical
    interval: 1m
    input_series:
      - {series: 'up{job="airfill",instance="a"}', values: 1x4 0 1x3 0x20}
      - {series: 'up{job="airfill",instance="b"}', values: 1x4 0 1x13 0x10}
      - {series: 'up{job="other",instance="c"}', values: 0x14 1x15}
    alert_rule_test:
      - {alertname: AirfillWorkerDown, eval_time: 5m}
      - {alertname: AirfillNoWorkers, eval_time: 5m}
      - {alertname: AirfillNoWorkers, eval_time: 15m}
      - alertname: AirfillWorkerDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: airfill, instance: a}
            exp_annotations: {summary: Worker a does not answer., runbook: "docs/runbook.md#airfillworkerdown"}
      - alertname: AirfillNoWorkers
        eval_time: 25m
        exp_alerts: &no-workers
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No worker is running., runbook: "docs/runbook.md#airfillnoworkers"}

  - name: the last worker leaves service discovery
    interval: 1m
    input_series:
      - {series: 'up{job="airfill",instance="a"}', values: 1x9 stale}
    alert_rule_test:
      - {alertname: AirfillNoWorkers, eval_time: 9m}
      - {alertname: AirfillNoWorkers, eval_time: 13m, exp_alerts: *no-workers}

  - name: a short broker outage, then a long one
    interval: 1m
    input_series:
      - {series: 'airfill_worker_phase{instance="a",phase="connecting"}', values: 1x2 0x6 1x10}
      - {series: 'airfill_worker_phase{instance="a",phase="working"}', values: 0x2 1x6 0x10}
    alert_rule_test:
      - {alertname: AirfillKafkaUnreachable, eval_time: 2m}
      - {alertname: AirfillKafkaUnreachable, eval_time: 9m}
      - alertname: AirfillKafkaUnreachable
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, phase: connecting}
            exp_annotations:
              summary: Worker a cannot reach Kafka.
              runbook: docs/runbook.md#airfillkafkaunreachable

  - name: a task moves from one worker to another, where it later fails
    interval: 1m
    input_series:
      - {series: 'airfill_task_owned{instance="a",network="city",shard="0"}', values: 1x4 0x30}
      - {series: 'airfill_task_owned{instance="b",network="city",shard="0"}', values: 0x6 1x12 0x15}
      - {series: 'airfill_task_owned{instance="a",network="city",shard="1"}', values: 1x35}
      - {series: 'airfill_task_failed{instance="a",network="city",shard="0"}', values: 0x35}
      - {series: 'airfill_task_failed{instance="b",network="city",shard="0"}', values: 0x19 1x15}
    alert_rule_test:
      - {alertname: AirfillTaskWithoutOwner, eval_time: 6m}
      - {alertname: AirfillTaskWithoutOwner, eval_time: 19m}
      - {alertname: AirfillTaskFailed, eval_time: 19m}
      - alertname: AirfillTaskFailed
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, network: city, shard: "0"}
            exp_annotations:
              summary: city shard 0 has an error that needs a person.
              runbook: docs/runbook.md#airfilltaskfailed
      - alertname: AirfillTaskWithoutOwner
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: critical, network: city, shard: "0"}
            exp_annotations:
              summary: No worker runs city shard 0.
              runbook: docs/runbook.md#airfilltaskwithoutowner

  - name: two restores, then one a minute
    interval: 1m
    input_series:
      - {series: 'airfill_restores_total{network="city",shard="0"}', values: 1x9 2x9 3x9 4+1x20}
    alert_rule_test:
      - {alertname: AirfillTaskRestarting, eval_time: 29m}
      - alertname: AirfillTaskRestarting
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning, network: city, shard: "0"}
            exp_annotations:
              summary: city shard 0 keeps starting again from its checkpoint.
              runbook: docs/runbook.md#airfilltaskrestarting

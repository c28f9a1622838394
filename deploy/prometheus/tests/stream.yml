rule_files: [../records.yml, ../alerts.yml]
group_eval_order: [airfill.records, airfill.stream]

tests:
  - name: everything stops after 10 minutes, which is long for 10-second slots and short for hourly ones
    interval: 1m
    input_series:
      - {series: 'airfill_slot_interval_seconds{network="fast",shard="0"}', values: 10x130}
      - {series: 'airfill_slot_interval_seconds{network="hourly",shard="0"}', values: 3600x130}
      - {series: 'airfill_last_publish_timestamp_seconds{network="fast",shard="0"}', values: 0+60x10 600x130}
      - {series: 'airfill_last_reading_timestamp_seconds{network="fast",shard="0"}', values: 0+60x10 600x130}
      - {series: 'airfill_last_publish_timestamp_seconds{network="hourly",shard="0"}', values: 0x130}
      - {series: 'airfill_last_reading_timestamp_seconds{network="hourly",shard="0"}', values: 0x130}
    alert_rule_test:
      - {alertname: AirfillFeedSilent, eval_time: 10m}
      - {alertname: AirfillNoFrames, eval_time: 10m}
      - alertname: AirfillFeedSilent
        eval_time: 12m
        exp_alerts:
          - &fast-feed
            exp_labels: {severity: critical, network: fast}
            exp_annotations:
              summary: fast has had no usable reading for over two slots.
              runbook: docs/runbook.md#airfillfeedsilent
      - alertname: AirfillNoFrames
        eval_time: 17m
        exp_alerts:
          - &fast-frames
            exp_labels: {severity: critical, network: fast, shard: "0"}
            exp_annotations:
              summary: fast shard 0 has published no frame for over two slots.
              runbook: docs/runbook.md#airfillnoframes
      - {alertname: AirfillFeedSilent, eval_time: 119m, exp_alerts: [*fast-feed]}
      - {alertname: AirfillNoFrames, eval_time: 119m, exp_alerts: [*fast-frames]}
      - alertname: AirfillFeedSilent
        eval_time: 128m
        exp_alerts:
          - *fast-feed
          - exp_labels: {severity: critical, network: hourly}
            exp_annotations:
              summary: hourly has had no usable reading for over two slots.
              runbook: docs/runbook.md#airfillfeedsilent
      - alertname: AirfillNoFrames
        eval_time: 128m
        exp_alerts:
          - *fast-frames
          - exp_labels: {severity: critical, network: hourly, shard: "0"}
            exp_annotations:
              summary: hourly shard 0 has published no frame for over two slots.
              runbook: docs/runbook.md#airfillnoframes

  - name: neither a broker outage nor a backlog is a silent feed
    interval: 1m
    input_series:
      - {series: 'airfill_slot_interval_seconds{network="fast",shard="0"}', values: 10x30}
      - {series: 'airfill_last_reading_timestamp_seconds{network="fast",shard="0"}', values: 0x30}
      - {series: 'airfill_task_owned{instance="a",network="fast",shard="0"}', values: 1x30}
      - {series: 'airfill_worker_phase{instance="a",phase="connecting"}', values: 1x9 0x20}
      - {series: 'airfill_consumer_lag_messages{network="fast",shard="0"}', values: 0x9 500x9 0x10}
    alert_rule_test:
      - {alertname: AirfillFeedSilent, eval_time: 9m}
      - {alertname: AirfillFeedSilent, eval_time: 19m}
      - {alertname: AirfillFeedSilent, eval_time: 22m, exp_alerts: [*fast-feed]}

  - name: five-minute slots are fetched once an hour, until the third fetch
    interval: 5m
    input_series:
      - {series: 'airfill_slot_interval_seconds{network="fast",shard="0"}', values: 300x48}
      - {series: 'airfill_slot_wait_seconds{network="fast",shard="0"}', values: 3400x48}
      - {series: 'airfill_last_reading_timestamp_seconds{network="fast",shard="0"}', values: 0x11 3600x11 7200x24}
      - {series: 'airfill_last_publish_timestamp_seconds{network="fast",shard="0"}', values: 0x11 3600x11 7200x24}
    alert_rule_test:
      - {alertname: AirfillFeedSilent, eval_time: 119m}
      - {alertname: AirfillNoFrames, eval_time: 119m}
      - {alertname: AirfillFeedSilent, eval_time: 195m, exp_alerts: [*fast-feed]}
      - {alertname: AirfillNoFrames, eval_time: 195m, exp_alerts: [*fast-frames]}

  - name: one feed is always eight hours late, and another slips by two
    interval: 5m
    input_series:
      - {series: 'airfill_slot_interval_seconds{network="steady",shard="0"}', values: 3600x72}
      - {series: 'airfill_slot_wait_seconds{network="steady",shard="0"}', values: 28800x72}
      - {series: 'airfill_slot_interval_seconds{network="city",shard="0"}', values: 3600x72}
      - {series: 'airfill_slot_wait_seconds{network="city",shard="0"}', values: 120x47 1800x11 7320x12}
    alert_rule_test:
      - {alertname: AirfillFeedDelayed, eval_time: 295m}
      - alertname: AirfillFeedDelayed
        eval_time: 320m
        exp_alerts:
          - exp_labels: {severity: warning, network: city}
            exp_annotations:
              summary: The readings of city come later than usual, and so do its frames.
              runbook: docs/runbook.md#airfillfeeddelayed

  - name: a burst and a shrinking backlog are not growing lag
    interval: 1m
    input_series:
      - {series: 'airfill_consumer_lag_messages{network="bursts",shard="0"}', values: 0x19 90000 0x19 90000 0x19}
      - {series: 'airfill_consumer_lag_messages{network="backlog",shard="0"}', values: 900000-1000x60}
      - {series: 'airfill_consumer_lag_messages{network="city",shard="0"}', values: 0x24 500+500x35}
    alert_rule_test:
      - {alertname: AirfillLagGrowing, eval_time: 24m}
      - alertname: AirfillLagGrowing
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: warning, network: city, shard: "0"}
            exp_annotations:
              summary: city shard 0 is falling behind its readings.
              runbook: docs/runbook.md#airfilllaggrowing

  - name: one bad message in a thousand, then one in ten; a daily network sends everything at once
    interval: 1m
    input_series:
      - {series: 'airfill_messages_total{network="city",outcome="used"}', values: 0+1000x90}
      - {series: 'airfill_messages_total{network="city",outcome="rejected"}', values: 0+1x60 160+100x29}
      - {series: 'airfill_messages_total{network="daily",outcome="used"}', values: 0x69 40x20}
      - {series: 'airfill_messages_total{network="daily",outcome="late"}', values: 0x69 2x20}
    alert_rule_test:
      - {alertname: AirfillDeadLetters, eval_time: 60m}
      - alertname: AirfillDeadLetters
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning, network: city}
            exp_annotations:
              summary: Over 1% of the messages of city go to the dead-letter topic.
              runbook: docs/runbook.md#airfilldeadletters
          - exp_labels: {severity: warning, network: daily}
            exp_annotations:
              summary: Over 1% of the messages of daily go to the dead-letter topic.
              runbook: docs/runbook.md#airfilldeadletters

  - name: readings keep coming while frames stall behind a learned wait of a day; another feed has no open deadline
    interval: 5m
    input_series:
      - {series: 'airfill_slot_interval_seconds{network="hourly",shard="0"}', values: 3600x48}
      - {series: 'airfill_slot_wait_seconds{network="hourly",shard="0"}', values: 86400x48}
      - {series: 'airfill_slot_max_wait_seconds{network="hourly",shard="0"}', values: 3600x48}
      - {series: 'airfill_last_reading_timestamp_seconds{network="hourly",shard="0"}', values: 0+300x48}
      - {series: 'airfill_last_publish_timestamp_seconds{network="hourly",shard="0"}', values: 0x48}
      - {series: 'airfill_slot_deadline_timestamp_seconds{network="hourly",shard="0"}', values: 7200x48}
      - {series: 'airfill_slot_deadline_timestamp_seconds{network="city",shard="0"}', values: NaN NaN NaN}
    alert_rule_test:
      - {alertname: AirfillDeadlineMissed, eval_time: 10m}
      - {alertname: AirfillDeadlineMissed, eval_time: 120m}
      - alertname: AirfillDeadlineMissed
        eval_time: 130m
        exp_alerts:
          - exp_labels: {severity: critical, network: hourly, shard: "0"}
            exp_annotations:
              summary: hourly shard 0 has a slot that is still open past its deadline.
              runbook: docs/runbook.md#airfilldeadlinemissed
      - {alertname: AirfillNoFrames, eval_time: 175m}
      - alertname: AirfillNoFrames
        eval_time: 195m
        exp_alerts:
          - exp_labels: {severity: critical, network: hourly, shard: "0"}
            exp_annotations:
              summary: hourly shard 0 has published no frame for over two slots.
              runbook: docs/runbook.md#airfillnoframes

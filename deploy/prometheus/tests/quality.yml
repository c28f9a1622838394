rule_files: [../records.yml, ../alerts.yml]
group_eval_order: [airfill.records, airfill.quality]

tests:
  - name: a tenth of the stations fall silent, then half; late ones are not silent, and unheard ones do not count
    interval: 1m
    input_series:
      - {series: 'airfill_stations{network="city",shard="0",state="reporting"}', values: 2x19 1x20}
      - {series: 'airfill_stations{network="city",shard="0",state="late"}', values: 16x19 9x20}
      - {series: 'airfill_stations{network="city",shard="0",state="silent"}', values: 2x19 10x20}
      - {series: 'airfill_stations{network="city",shard="0",state="unheard"}', values: 50x40}
    alert_rule_test:
      - {alertname: AirfillManyStationsSilent, eval_time: 19m}
      - alertname: AirfillManyStationsSilent
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, network: city}
            exp_annotations:
              summary: Over 30% of the stations of city are silent.
              runbook: docs/runbook.md#airfillmanystationssilent

  - name: two hours each of warming up, doing well and doing badly, with intervals set to 80%
    interval: 5m
    input_series:
      - {series: 'airfill_audit_coverage_target_ratio{network="city"}', values: 0.8x72}
      - {series: 'airfill_audit_slots{network="city",channel="pm25"}', values: 10x23 90x48}
      - {series: 'airfill_audit_slots{network="city",channel="no2"}', values: 10x23 90x48}
      - {series: 'airfill_audit_coverage_ratio{network="city",channel="pm25"}', values: 0.4x23 0.78x23 0.6x24}
      - {series: 'airfill_audit_coverage_ratio{network="city",channel="no2"}', values: NaN 1x22 0.83x23 0.95x24}
      - {series: 'airfill_audit_skill_ratio{network="city",channel="pm25"}', values: -1x23 0.4x23 -0.3x24}
      - {series: 'airfill_audit_skill_ratio{network="city",channel="no2"}', values: NaN -1x22 -0.01x48}
    alert_rule_test:
      - {alertname: AirfillCoverageOff, eval_time: 115m}
      - {alertname: AirfillCoverageOff, eval_time: 235m}
      - {alertname: AirfillSkillBelowBaseline, eval_time: 115m}
      - {alertname: AirfillSkillBelowBaseline, eval_time: 235m}
      - alertname: AirfillCoverageOff
        eval_time: 305m
        exp_alerts:
          - exp_labels: {severity: warning, network: city, channel: pm25}
            exp_annotations:
              summary: The intervals of pm25 in city are too narrow or too wide.
              runbook: docs/runbook.md#airfillcoverageoff
          - exp_labels: {severity: warning, network: city, channel: no2}
            exp_annotations:
              summary: The intervals of no2 in city are too narrow or too wide.
              runbook: docs/runbook.md#airfillcoverageoff
      - alertname: AirfillSkillBelowBaseline
        eval_time: 305m
        exp_alerts:
          - exp_labels: {severity: warning, network: city, channel: pm25}
            exp_annotations:
              summary: Estimates of pm25 in city are worse than the last reading.
              runbook: docs/runbook.md#airfillskillbelowbaseline

  - name: a tile begins again, and has learned after a while
    interval: 1m
    input_series:
      - {series: 'airfill_relearning_tiles{network="city",shard="0"}', values: 0x30}
      - {series: 'airfill_relearning_tiles{network="city",shard="1"}', values: 0x9 1x9 0x10}
    alert_rule_test:
      - {alertname: AirfillModelRestarted, eval_time: 9m}
      - {alertname: AirfillModelRestarted, eval_time: 25m}
      - alertname: AirfillModelRestarted
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, network: city}
            exp_annotations:
              summary: A model of city had left its readings, and is learning again.
              runbook: docs/runbook.md#airfillmodelrestarted

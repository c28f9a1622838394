# They need records.yml, and workers scraped as job "airfill". Waits are counted in slots, so they fit any interval.
groups:
  - name: airfill.workers
    rules:
      - alert: AirfillWorkerDown
        expr: up{job="airfill"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: 'Worker {{ $labels.instance }} does not answer.'
          runbook: docs/runbook.md#airfillworkerdown

      - alert: AirfillNoWorkers
        expr: absent(up{job="airfill"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker is running.
          runbook: docs/runbook.md#airfillnoworkers

      - alert: AirfillKafkaUnreachable
        expr: airfill_worker_phase{phase="connecting"} == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: 'Worker {{ $labels.instance }} cannot reach Kafka.'
          runbook: docs/runbook.md#airfillkafkaunreachable

      - alert: AirfillSourceFailing
        expr: max by (network, source) (airfill_source_failing) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'Source {{ $labels.source }} of {{ $labels.network }} is failing.'
          runbook: docs/runbook.md#airfillsourcefailing

      - alert: AirfillPostsTurnedAway
        expr: |
          sum by (network, source) (increase(airfill_source_messages_total{outcome=~"rejected|refused",source=~"post/.+"}[15m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: 'Posts to {{ $labels.source }} of {{ $labels.network }} keep being turned away.'
          runbook: docs/runbook.md#airfillpoststurnedaway

      - alert: AirfillTaskWithoutOwner
        expr: task:airfill_owners:sum == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: 'No worker runs {{ $labels.network }} shard {{ $labels.shard }}.'
          runbook: docs/runbook.md#airfilltaskwithoutowner

      - alert: AirfillTaskFailed
        expr: max by (network, shard) (airfill_task_failed) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.network }} shard {{ $labels.shard }} has an error that needs a person.'
          runbook: docs/runbook.md#airfilltaskfailed

      - alert: AirfillTaskRestarting
        expr: sum by (network, shard) (increase(airfill_restores_total[30m])) > 5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.network }} shard {{ $labels.shard }} keeps starting again from its checkpoint.'
          runbook: docs/runbook.md#airfilltaskrestarting

  - name: airfill.stream
    rules:
      # A feed that pauses is given its usual wait. While readings come, nothing learned can excuse a stall.
      - alert: AirfillNoFrames
        expr: |
          task:airfill_publish_silence:seconds
          > on (network) group_left () (network:airfill_patience:seconds + 60)
          or task:airfill_publish_silence:seconds - on (network) group_left () network:airfill_feed_silence:seconds
          > on (network) group_left () (2 * network:airfill_slot_interval:seconds + network:airfill_slot_max_wait:seconds)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.network }} shard {{ $labels.shard }} has published no frame for over two slots.'
          runbook: docs/runbook.md#airfillnoframes

      - alert: AirfillDeadlineMissed
        expr: time() - min by (network, shard) (airfill_slot_deadline_timestamp_seconds) > 60
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.network }} shard {{ $labels.shard }} has a slot that is still open past its deadline.'
          runbook: docs/runbook.md#airfilldeadlinemissed

      # A burst at the end of each slot drains, so it is the floor of the lag that counts.
      - alert: AirfillLagGrowing
        expr: |
          min_over_time(task:airfill_consumer_lag:messages[10m]) > 100
          and deriv(task:airfill_consumer_lag:messages[10m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.network }} shard {{ $labels.shard }} is falling behind its readings.'
          runbook: docs/runbook.md#airfilllaggrowing

      # With a backlog, or without Kafka, the worker cannot know whether the feed is silent.
      - alert: AirfillFeedSilent
        expr: |
          network:airfill_feed_silence:seconds > network:airfill_patience:seconds + 15
          unless on (network) task:airfill_consumer_lag:messages > 0
          unless on (network) (
            airfill_task_owned == 1 and on (job, instance) airfill_worker_phase{phase="connecting"} == 1
          )
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.network }} has had no usable reading for over two slots.'
          runbook: docs/runbook.md#airfillfeedsilent

      # The worker follows a feed that slips, so nothing else tells that frames now come later.
      - alert: AirfillFeedDelayed
        expr: |
          network:airfill_slot_wait:seconds - quantile_over_time(0.5, network:airfill_slot_wait:seconds[1d])
          > network:airfill_slot_interval:seconds + 300
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: 'The readings of {{ $labels.network }} come later than usual, and so do its frames.'
          runbook: docs/runbook.md#airfillfeeddelayed

      - alert: AirfillDeadLetters
        expr: network:airfill_dead_letters:ratio_rate1h > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'Over 1% of the messages of {{ $labels.network }} go to the dead-letter topic.'
          runbook: docs/runbook.md#airfilldeadletters

  - name: airfill.quality
    rules:
      - alert: AirfillManyStationsSilent
        expr: network:airfill_silent_stations:ratio > 0.3
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: 'Over 30% of the stations of {{ $labels.network }} are silent.'
          runbook: docs/runbook.md#airfillmanystationssilent

      - alert: AirfillModelRestarted
        expr: sum by (network) (airfill_relearning_tiles) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: 'A model of {{ $labels.network }} had left its readings, and is learning again.'
          runbook: docs/runbook.md#airfillmodelrestarted

      - alert: AirfillCoverageOff
        expr: |
          abs(airfill_audit_coverage_ratio - ignoring (channel) group_left () airfill_audit_coverage_target_ratio) > 0.08
          and airfill_audit_slots >= 48
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: 'The intervals of {{ $labels.channel }} in {{ $labels.network }} are too narrow or too wide.'
          runbook: docs/runbook.md#airfillcoverageoff

      # Where nothing can beat the last reading, skill hovers around 0.
      - alert: AirfillSkillBelowBaseline
        expr: airfill_audit_skill_ratio < -0.05 and airfill_audit_slots >= 48
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: 'Estimates of {{ $labels.channel }} in {{ $labels.network }} are worse than the last reading.'
          runbook: docs/runbook.md#airfillskillbelowbaseline

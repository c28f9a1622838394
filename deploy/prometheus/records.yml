# What the alerts and dashboards build on. While a task moves, two workers may export it, hence `max`.
groups:
  - name: airfill.records
    rules:
      - record: network:airfill_slot_interval:seconds
        expr: max by (network) (airfill_slot_interval_seconds)
      - record: network:airfill_slot_wait:seconds
        expr: max by (network) (airfill_slot_wait_seconds) or 0 * max by (network) (airfill_slot_interval_seconds)
      - record: network:airfill_slot_max_wait:seconds
        expr: max by (network) (airfill_slot_max_wait_seconds)
      # How long a feed may pause. One that is fetched in batches has a wait as long as a batch.
      - record: network:airfill_patience:seconds
        expr: 2 * network:airfill_slot_interval:seconds + network:airfill_slot_wait:seconds
      - record: network:airfill_feed_silence:seconds
        expr: time() - max by (network) (airfill_last_reading_timestamp_seconds)
      - record: network:airfill_silent_stations:ratio
        expr: |
          sum by (network) (airfill_stations{state="silent"})
          / sum by (network) (airfill_stations{state!="unheard"})
      - record: network:airfill_dead_letters:ratio_rate1h
        expr: |
          sum by (network) (rate(airfill_messages_total{outcome=~"rejected|late"}[1h]))
          / sum by (network) (rate(airfill_messages_total[1h]))
      - record: task:airfill_publish_silence:seconds
        expr: time() - max by (network, shard) (airfill_last_publish_timestamp_seconds)
      - record: task:airfill_consumer_lag:messages
        expr: max by (network, shard) (airfill_consumer_lag_messages)
      - record: task:airfill_owners:sum
        expr: sum by (network, shard) (airfill_task_owned)

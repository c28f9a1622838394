# For the Compose stack. Your own Prometheus needs the two rule files and a job named "airfill".
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - records.yml
  - alerts.yml

scrape_configs:
  - job_name: airfill
    static_configs:
      - targets: ["worker:9464"]

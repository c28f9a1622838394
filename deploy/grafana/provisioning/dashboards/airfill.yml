apiVersion: 1
providers:
  - name: airfill
    type: file
    options:
      path: /etc/airfill/dashboards

apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: airfill
  labels:
    app.kubernetes.io/name: airfill
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow # a broker outage makes every worker unready, and must not block a drain
  selector:
    matchLabels:
      app.kubernetes.io/name: airfill

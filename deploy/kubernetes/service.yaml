# Its name resolves to every worker, ready or not, so that Prometheus also scrapes those that wait for Kafka.
apiVersion: v1
kind: Service
metadata:
  name: airfill
  labels:
    app.kubernetes.io/name: airfill
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: airfill
  ports:
    - name: metrics
      port: 9464
      targetPort: metrics

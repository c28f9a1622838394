apiVersion: apps/v1
kind: Deployment
metadata:
  name: airfill
  labels:
    app.kubernetes.io/name: airfill
spec:
  replicas: 2 # with one network, one works and one stands by
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  minReadySeconds: 10
  selector:
    matchLabels:
      app.kubernetes.io/name: airfill
  template:
    metadata:
      labels:
        app.kubernetes.io/name: airfill
    spec:
      # On SIGTERM a worker commits what it has, and leaves the group so that another takes over at once.
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: airfill
      containers:
        - name: worker
          image: airfill
          args: [run, --config, /etc/airfill/airfill.toml]
          ports:
            - name: metrics
              containerPort: 9464
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          # It passes through a broker outage and a long restore, neither of which a restart would shorten.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          # No CPU limit: throttling would only slow a restore or a backlog.
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: config, mountPath: /etc/airfill, readOnly: true}
            - {name: kafka, mountPath: /run/secrets/kafka, readOnly: true}
      volumes:
        - name: config
          configMap:
            name: airfill
        # kubectl create secret generic airfill-kafka --from-file=password
        - name: kafka
          secret:
            secretName: airfill-kafka
            defaultMode: 288 # 0440

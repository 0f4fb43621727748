apiVersion: apps/v1
kind: Deployment
metadata:
  name: milkrun
  labels:
    app.kubernetes.io/name: milkrun
spec:
  # There is no replica count, so that applying this again does not undo an autoscaler's work.
  selector:
    matchLabels:
      app.kubernetes.io/name: milkrun
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 25%
  template:
    metadata:
      labels:
        app.kubernetes.io/name: milkrun
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      # Service links would put MILKRUN_* variables of their own beside the server's settings.
      enableServiceLinks: false
      # The preStop sleep, then MILKRUN_GRACE_PERIOD, then time to hand back plans.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: milkrun
          image: milkrun:0.1.0
          args: [serve]
          env:
            - name: MILKRUN_LISTEN
              value: 0.0.0.0:50051
            - name: MILKRUN_HEALTH_LISTEN
              value: 0.0.0.0:50052
            - name: MILKRUN_METRICS_LISTEN
              value: 0.0.0.0:9090
            - name: MILKRUN_TOKEN_FILE
              value: /etc/milkrun/tokens/tokens
            - name: MILKRUN_GRACE_PERIOD
              value: "20"
          ports:
            - name: grpc
              containerPort: 50051
            - name: health
              containerPort: 50052
            - name: metrics
              containerPort: 9090
          # The server sizes its workers from the limits, after keeping 1.5 GiB for a burst of the largest requests
          # and 0.5 GiB for the query worker.
          resources:
            requests:
              cpu: "2"
              memory: 5632Mi
            limits:
              cpu: "2"
              memory: 5632Mi
          # Probes cannot speak TLS, so they have a port of their own.
          startupProbe:
            grpc:
              port: 50052
            periodSeconds: 1
            failureThreshold: 120
          readinessProbe:
            grpc:
              port: 50052
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            grpc:
              port: 50052
              service: liveness
            periodSeconds: 10
            timeoutSeconds: 5
          lifecycle:
            # Keep serving until DNS stops naming this pod.
            preStop:
              sleep:
                seconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tokens
              mountPath: /etc/milkrun/tokens
              readOnly: true
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tokens
          secret:
            secretName: milkrun-tokens
            defaultMode: 0440
        - name: tmp
          emptyDir:
            sizeLimit: 256Mi

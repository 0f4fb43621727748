apiVersion: apps/v1
kind: Deployment
metadata:
  name: milkrun
spec:
  template:
    spec:
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: milkrun
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: milkrun
      containers:
        - name: milkrun
          env:
            # One CPU for each worker, so that the autoscaler's share of CPU is the share of workers that are busy.
            - name: MILKRUN_THREADS
              value: "1"
            - name: MILKRUN_TLS_CERT
              value: /etc/milkrun/tls/tls.crt
            - name: MILKRUN_TLS_KEY
              value: /etc/milkrun/tls/tls.key
          resources:
            requests:
              cpu: "4"
              memory: 11776Mi
            limits:
              cpu: "4"
              memory: 11776Mi
          volumeMounts:
            - name: tls
              mountPath: /etc/milkrun/tls
              readOnly: true
      volumes:
        - name: tls
          secret:
            secretName: milkrun-tls
            defaultMode: 0440

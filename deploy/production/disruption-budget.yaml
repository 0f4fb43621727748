apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: milkrun
spec:
  maxUnavailable: 20%
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: milkrun

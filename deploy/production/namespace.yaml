apiVersion: v1
kind: Namespace
metadata:
  name: milkrun
  labels:
    pod-security.kubernetes.io/enforce: restricted

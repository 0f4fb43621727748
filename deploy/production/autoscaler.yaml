apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: milkrun
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: milkrun
  minReplicas: 3
  maxReplicas: 50
  # A solve keeps one CPU busy (MILKRUN_THREADS), so CPU follows load without a custom metrics adapter.
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 60
  behavior:
    # Each pod removed sends its long solves elsewhere, so shrink slowly.
    scaleDown:
      stabilizationWindowSeconds: 300
      policies:
        - type: Percent
          value: 20
          periodSeconds: 60

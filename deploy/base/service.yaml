apiVersion: v1
kind: Service
metadata:
  name: milkrun
  labels:
    app.kubernetes.io/name: milkrun
spec:
  # Headless: DNS names every ready pod, and clients spread their calls. A cluster IP would pin each to one pod.
  clusterIP: None
  selector:
    app.kubernetes.io/name: milkrun
  ports:
    - name: grpc
      port: 50051
      targetPort: grpc
      appProtocol: grpc
    - name: metrics
      port: 9090
      targetPort: metrics

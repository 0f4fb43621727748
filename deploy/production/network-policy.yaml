apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: milkrun
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: milkrun
  # No egress is allowed: the server calls nobody. Sending traces needs rules for the collector and for DNS.
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels:
              milkrun-client: "true"
      ports:
        - port: grpc
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - port: metrics

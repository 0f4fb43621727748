# The base with TLS from the Secret milkrun-tls, autoscaling, a disruption budget and a network policy.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: milkrun
resources:
  - ../base
  - namespace.yaml
  - autoscaler.yaml
  - disruption-budget.yaml
  - network-policy.yaml
patches:
  - path: deployment.yaml
images:
  - name: milkrun
    newName: registry.example.com/milkrun
    newTag: 0.1.0

# Replicas behind a headless Service, with bearer tokens from the Secret milkrun-tokens. See docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml

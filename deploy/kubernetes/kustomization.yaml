# Set the image and the broker, create the secret (docs/operations.md#kubernetes), and:
# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - worker.yaml
  - dashboard.yaml
images:
  - name: hazardline
    newName: registry.example.com/hazardline
    newTag: 0.1.0
configMapGenerator:
  - name: hazardline
    literals:
      - HAZARDLINE_BROKER=kafka:9092
      - HAZARDLINE_LOG_FORMAT=json

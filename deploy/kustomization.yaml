# Push the image and name it below, then:
#   kubectl create secret generic focalis --from-literal=ORIGIN_URL=... --from-literal=PURGE_KEY=...
#   kubectl apply -k deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/edge.yaml
  - kubernetes/redis.yaml
images:
  - name: focalis
    newName: registry.example.com/focalis
    newTag: 0.1.0
# The generated name follows the content, so a changed config rolls the edges.
configMapGenerator:
  - name: focalis
    files: [focalis.toml]

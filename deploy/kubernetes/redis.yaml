# It needs no disk: after an empty restart the edges drop their caches.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: focalis-redis
spec:
  replicas: 1
  # Two at once would be two streams, each with a part of the fleet.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/name: focalis-redis }
  template:
    metadata:
      labels: { app.kubernetes.io/name: focalis-redis }
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: redis
          image: redis:7.2-alpine
          args: [redis-server, --save, ""]
          ports:
            - { name: redis, containerPort: 6379 }
          readinessProbe:
            exec: { command: [redis-cli, ping] }
            periodSeconds: 2
          livenessProbe:
            tcpSocket: { port: redis }
          resources:
            requests: { cpu: 50m, memory: 64Mi }
            limits: { cpu: 500m, memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: focalis-redis
spec:
  selector: { app.kubernetes.io/name: focalis-redis }
  ports:
    - { name: redis, port: 6379 }
---
# Whoever can write to Redis can purge, so only the edges may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: focalis-redis
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: focalis-redis }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: focalis }
      ports:
        - port: 6379

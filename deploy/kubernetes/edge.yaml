apiVersion: apps/v1
# Each edge gets its cache directory back when it is replaced.
kind: StatefulSet
metadata:
  name: focalis
spec:
  replicas: 2
  serviceName: focalis
  podManagementPolicy: Parallel
  minReadySeconds: 10
  persistentVolumeClaimRetentionPolicy: { whenDeleted: Delete, whenScaled: Delete }
  volumeClaimTemplates:
    - metadata: { name: cache }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
  selector:
    matchLabels: { app.kubernetes.io/name: focalis }
  template:
    metadata:
      labels: { app.kubernetes.io/name: focalis }
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      # Service links would set variables that start with FOCALIS_, as the edge's own settings do.
      enableServiceLinks: false
      # drain_delay and limits.shutdown_timeout, and time to close the cache directory.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: focalis }
      containers:
        - name: edge
          image: focalis
          args: [serve, --config, /etc/focalis/focalis.toml]
          env:
            - { name: REDIS_URL, value: "redis://focalis-redis:6379" }
            - { name: FOCALIS_CACHE_DIR, value: /var/cache/focalis }
          envFrom:
            - secretRef: { name: focalis }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: metrics, containerPort: 9090 }
          # The metrics port answers the probes too. It has no TLS, and clients cannot fill it.
          startupProbe:
            httpGet: { path: /_focalis/health, port: metrics }
            periodSeconds: 1
            failureThreshold: 30
          readinessProbe:
            httpGet: { path: /_focalis/ready, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          livenessProbe:
            httpGet: { path: /_focalis/health, port: metrics }
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests: { cpu: "2", memory: 1536Mi }
            # One core more than there are workers, so that renders cannot get hits throttled.
            limits: { cpu: "3", memory: 1536Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/focalis, readOnly: true }
            - { name: cache, mountPath: /var/cache/focalis }
      volumes:
        - name: config
          configMap: { name: focalis }
---
apiVersion: v1
kind: Service
metadata:
  name: focalis
spec:
  selector: { app.kubernetes.io/name: focalis }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: focalis
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: focalis }

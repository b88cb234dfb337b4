apiVersion: apps/v1
kind: Deployment
metadata:
  name: hazardline-worker
spec:
  replicas: 2 # more than the topics have partitions would stand idle
  # An upgrade stops every old worker first, since an old one cannot read what a new one saves.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: hazardline-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: hazardline-worker}
    spec:
      automountServiceAccountToken: false
      # The service hazardline-dashboard would set HAZARDLINE_DASHBOARD_PORT to a URL.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # Numba reads the compiled kernels only from a folder in which it may write.
        - name: kernels
          image: hazardline
          command: [cp, -R, /var/cache/hazardline/., /kernels]
          volumeMounts:
            - {name: kernels, mountPath: /kernels}
          resources:
            requests: {cpu: 100m, memory: 64Mi}
            limits: {memory: 64Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      containers:
        - name: worker
          image: hazardline
          args: [worker, --http-host, 0.0.0.0, --http-port, "9464"]
          envFrom:
            - configMapRef: {name: hazardline}
            - secretRef: {name: hazardline}
          ports:
            - {name: metrics, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1536Mi}
          volumeMounts:
            - {name: kernels, mountPath: /var/cache/hazardline}
            - {name: tmp, mountPath: /tmp}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - {name: kernels, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
---
# For Prometheus to find every worker, including one that is not ready.
apiVersion: v1
kind: Service
metadata:
  name: hazardline-worker
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: hazardline-worker}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hazardline-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: hazardline-worker}

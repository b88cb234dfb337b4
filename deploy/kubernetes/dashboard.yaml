apiVersion: apps/v1
kind: Deployment
metadata:
  name: hazardline-dashboard
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: hazardline-dashboard}
  template:
    metadata:
      labels: {app.kubernetes.io/name: hazardline-dashboard}
    spec:
      automountServiceAccountToken: false
      # The service below would set HAZARDLINE_DASHBOARD_PORT to a URL.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # A price on request needs the kernels, which numba reads only from a writable folder.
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
        - name: dashboard
          image: hazardline
          # It refuses to start unless the secret holds HAZARDLINE_DASHBOARD_TOKEN.
          args: [dashboard, --host, 0.0.0.0, --port, "8050"]
          envFrom:
            - configMapRef: {name: hazardline}
            - secretRef: {name: hazardline}
          ports:
            - {name: http, containerPort: 8050}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 1Gi}
          volumeMounts:
            - {name: kernels, mountPath: /var/cache/hazardline}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - {name: kernels, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: hazardline-dashboard
spec:
  selector: {app.kubernetes.io/name: hazardline-dashboard}
  ports:
    - {name: http, port: 8050, targetPort: http}

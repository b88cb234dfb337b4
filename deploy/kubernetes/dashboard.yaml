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
            requests: {cpu: 500m, memory: 384Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: hazardline-dashboard
spec:
  selector: {app.kubernetes.io/name: hazardline-dashboard}
  ports:
    - {name: http, port: 8050, targetPort: http}

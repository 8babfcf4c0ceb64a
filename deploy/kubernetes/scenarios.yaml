apiVersion: apps/v1
kind: Deployment
metadata: { name: scenarios }
spec:
  replicas: 1
  selector: { matchLabels: { app: gridwright-scenarios } }
  template:
    metadata: { labels: { app: gridwright-scenarios } }
    spec:
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: scenarios
          image: gridwright:0.1.0
          args: [serve, scenarios, --host, 0.0.0.0, --port, "50552"]
          envFrom:
            - configMapRef: { name: gridwright }
            - secretRef: { name: gridwright-token }
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: data, mountPath: /data }
          readinessProbe: &probe
            exec: { command: [gridwright, status, scenarios, --address, "localhost:50552"] }
            periodSeconds: 20
            timeoutSeconds: 10
          livenessProbe: *probe
          startupProbe: { <<: *probe, periodSeconds: 5, failureThreshold: 60 }
      volumes:
        - { name: tls, secret: { secretName: gridwright-tls } }
        - { name: data, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata: { name: scenarios }
spec:
  selector: { app: gridwright-scenarios }
  ports: [{ port: 50552 }]

apiVersion: apps/v1
kind: Deployment
metadata: { name: decision }
spec:
  replicas: 1
  selector: { matchLabels: { app: gridwright-decision } }
  template:
    metadata: { labels: { app: gridwright-decision } }
    spec:
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: decision
          image: gridwright:0.1.0
          args: [serve, decision, --host, 0.0.0.0, --port, "50554"]
          envFrom:
            - configMapRef: { name: gridwright }
            - secretRef: { name: gridwright-token }
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: data, mountPath: /data }
          readinessProbe: &probe
            exec: { command: [gridwright, status, decision, --address, "localhost:50554"] }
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
metadata: { name: decision }
spec:
  selector: { app: gridwright-decision }
  ports: [{ port: 50554 }]

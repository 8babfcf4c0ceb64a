apiVersion: apps/v1
kind: Deployment
metadata: { name: optimizer }
spec:
  replicas: 1
  selector: { matchLabels: { app: gridwright-optimizer } }
  template:
    metadata: { labels: { app: gridwright-optimizer } }
    spec:
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: optimizer
          image: gridwright:0.1.0
          args: [serve, optimizer, --host, 0.0.0.0, --port, "50553"]
          envFrom:
            - configMapRef: { name: gridwright }
            - secretRef: { name: gridwright-token }
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: data, mountPath: /data }
          readinessProbe: &probe
            exec: { command: [gridwright, status, optimizer, --address, "localhost:50553"] }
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
metadata: { name: optimizer }
spec:
  selector: { app: gridwright-optimizer }
  ports: [{ port: 50553 }]

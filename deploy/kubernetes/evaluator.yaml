apiVersion: apps/v1
kind: Deployment
metadata: { name: evaluator }
spec:
  replicas: 2
  selector: { matchLabels: { app: gridwright-evaluator } }
  template:
    metadata: { labels: { app: gridwright-evaluator } }
    spec:
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: evaluator
          image: gridwright:0.1.0
          args: [serve, evaluator, --host, 0.0.0.0, --port, "50551"]
          envFrom:
            - configMapRef: { name: gridwright }
            - secretRef: { name: gridwright-token }
          env: [{ name: GRIDWRIGHT_THREADS, value: "2" }]
          resources: { requests: { cpu: "2", memory: 2Gi } }
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: data, mountPath: /data }
          # Kubernetes' own gRPC probe cannot speak TLS.
          readinessProbe: &probe
            exec: { command: [gridwright, status, evaluator, --address, "localhost:50551"] }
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
metadata: { name: evaluator }
spec:
  clusterIP: None # clients see every replica, and take them in turn
  selector: { app: gridwright-evaluator }
  ports: [{ port: 50551 }]

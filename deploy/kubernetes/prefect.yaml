apiVersion: apps/v1
kind: Deployment
metadata: { name: prefect }
spec:
  replicas: 1
  strategy: { type: Recreate } # one writer to the volume
  selector: { matchLabels: { app: gridwright-prefect } }
  template:
    metadata: { labels: { app: gridwright-prefect } }
    spec:
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: prefect
          image: gridwright:0.1.0
          args: [serve, prefect, --host, 0.0.0.0, --port, "4200"]
          envFrom:
            - configMapRef: { name: gridwright }
            - secretRef: { name: gridwright-token }
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: data, mountPath: /data }
          readinessProbe: &probe
            exec: { command: [gridwright, status, prefect, --address, "https://localhost:4200/api"] }
            periodSeconds: 20
            timeoutSeconds: 10
          livenessProbe: *probe
          startupProbe: { <<: *probe, periodSeconds: 5, failureThreshold: 60 }
      volumes:
        - { name: tls, secret: { secretName: gridwright-tls } }
        - { name: data, persistentVolumeClaim: { claimName: gridwright-prefect } }
---
apiVersion: v1
kind: Service
metadata: { name: prefect }
spec:
  selector: { app: gridwright-prefect }
  ports: [{ port: 4200 }]
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: { name: gridwright-prefect }
spec:
  accessModes: [ReadWriteOnce]
  resources: { requests: { storage: 10Gi } }

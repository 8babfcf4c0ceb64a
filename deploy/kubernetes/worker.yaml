apiVersion: apps/v1
kind: Deployment
metadata: { name: worker }
spec:
  replicas: 1
  strategy: { type: Recreate } # one writer to the volume
  selector: { matchLabels: { app: gridwright-worker } }
  template:
    metadata: { labels: { app: gridwright-worker } }
    spec:
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001 }
      containers:
        - name: worker
          image: gridwright:0.1.0
          args: [serve, worker]
          envFrom:
            - configMapRef: { name: gridwright }
            - secretRef: { name: gridwright-token }
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: data, mountPath: /data }
          readinessProbe:
            exec: { command: [gridwright, status] }
            periodSeconds: 20
            timeoutSeconds: 10
      volumes:
        - { name: tls, secret: { secretName: gridwright-tls } }
        - { name: data, persistentVolumeClaim: { claimName: gridwright-results } }
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: { name: gridwright-results }
spec:
  accessModes: [ReadWriteOnce]
  resources: { requests: { storage: 10Gi } }

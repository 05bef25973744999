# The server. It needs the secrets centralpath-tls and centralpath-tokens; see docs/deployment.md.
apiVersion: v1
kind: Service
metadata:
  name: centralpath
spec:
  publishNotReadyAddresses: true # with a full disk it is not ready, but callers must be able to delete
  selector: {app.kubernetes.io/name: centralpath, app.kubernetes.io/component: server}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: centralpath
spec:
  replicas: 1 # a job is known only to the server that accepted it; see docs/cluster.md for scaling
  serviceName: centralpath
  selector:
    matchLabels: &labels {app.kubernetes.io/name: centralpath, app.kubernetes.io/component: server}
  template:
    metadata:
      labels: *labels
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add CENTRALPATH_ variables of their own
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          image: centralpath:0.1.0
          env:
            - {name: CENTRALPATH_TOKENS, value: /secrets/tokens/tokens}
            - {name: CENTRALPATH_TLS_CERT, value: /secrets/tls/tls.crt}
            - {name: CENTRALPATH_TLS_KEY, value: /secrets/tls/tls.key}
            - {name: CENTRALPATH_METRICS_LISTEN, value: "0.0.0.0:9464"}
            - {name: CENTRALPATH_LIMIT, value: pending_bytes=2GiB}
          envFrom:
            - configMapRef: {name: centralpath-dask, optional: true} # from the overlay `dask`
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          startupProbe: # the server first checks its whole database
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 900
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 4
          resources: # the server starts one worker for each CPU, and keeps them all within 90% of the memory
            requests: {cpu: "4", memory: 16Gi}
            limits: {cpu: "4", memory: 16Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: jobs, mountPath: /data}
            - {name: tls, mountPath: /secrets/tls, readOnly: true}
            - {name: tokens, mountPath: /secrets/tokens, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tls
          secret: {secretName: centralpath-tls, defaultMode: 288} # 0440
        - name: tokens
          secret: {secretName: centralpath-tokens, defaultMode: 288}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: jobs
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 50Gi}

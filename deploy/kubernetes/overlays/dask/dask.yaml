# A Dask cluster for the server to solve on. Restart a server that is already running, so that it sees this.
apiVersion: v1
kind: ConfigMap
metadata:
  name: centralpath-dask
data:
  CENTRALPATH_DASK_SCHEDULER: tcp://centralpath-dask:8786
---
apiVersion: v1
kind: Service
metadata:
  name: centralpath-dask
spec:
  selector: {app.kubernetes.io/name: centralpath, app.kubernetes.io/component: dask-scheduler}
  ports:
    - {name: dask, port: 8786, targetPort: dask}
---
# Anyone who can reach Dask's ports can run code there, so only centralpath's own pods may connect.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: centralpath-dask
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: centralpath}
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [dask-scheduler, dask-worker]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: centralpath}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: centralpath-dask-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: &scheduler {app.kubernetes.io/name: centralpath, app.kubernetes.io/component: dask-scheduler}
  template:
    metadata:
      labels: *scheduler
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: scheduler
          image: centralpath:0.1.0
          command: [tini, --, dask]
          args: [scheduler, --port, "8786", --no-dashboard]
          env:
            - {name: DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL, value: 60s}
          ports:
            - {name: dask, containerPort: 8786}
          livenessProbe:
            tcpSocket: {port: dask}
            initialDelaySeconds: 30
          resources:
            requests: {cpu: "1", memory: 8Gi}
            limits: {cpu: "1", memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: centralpath-dask-worker
spec:
  replicas: 2
  selector:
    matchLabels: &worker {app.kubernetes.io/name: centralpath, app.kubernetes.io/component: dask-worker}
  template:
    metadata:
      labels: *worker
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: centralpath:0.1.0
          command: [tini, --, dask]
          args:
            - worker
            - tcp://centralpath-dask:8786
            - --worker-port=8788
            - --nthreads=4 # the CPU limit
            - --no-nanny # Kubernetes restarts it
            - --no-dashboard
          ports:
            - {name: dask, containerPort: 8788}
          livenessProbe:
            tcpSocket: {port: dask}
            initialDelaySeconds: 30
          resources:
            requests: {cpu: "4", memory: 16Gi}
            limits: {cpu: "4", memory: 16Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {}
---
# An evicted worker's solves start again elsewhere, so nodes are drained a few workers at a time.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: centralpath-dask-worker
spec:
  maxUnavailable: 25%
  selector:
    matchLabels: {app.kubernetes.io/name: centralpath, app.kubernetes.io/component: dask-worker}

# Draining the server's node waits until an operator deletes the pod.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: centralpath
spec:
  maxUnavailable: 0
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: centralpath, app.kubernetes.io/component: server}

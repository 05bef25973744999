# The server, solving on a Dask cluster.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base, dask.yaml]

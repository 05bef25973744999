# For solves that take too long to repeat: an hour to drain, and no eviction without an operator.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base, budget.yaml]
patches:
  - target: {kind: StatefulSet, name: centralpath}
    patch: |-
      - {op: replace, path: /spec/template/spec/terminationGracePeriodSeconds, value: 3630}
      - {op: add, path: /spec/template/spec/containers/0/env/-, value: {name: CENTRALPATH_DRAIN, value: "3600"}}

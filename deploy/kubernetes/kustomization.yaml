# kubectl apply -k deploy/kubernetes, once the image, the broker and the claim below are your own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - config.yaml
  - deployment.yaml
  - service.yaml
images:
  - name: rtue
    newTag: 0.1.0

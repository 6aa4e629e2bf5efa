# Any pod takes POST /v1/messages. Only a network's owner answers reads about it, so the Service is headless:
# its name resolves to every ready pod, and /readyz says what each one serves.
apiVersion: v1
kind: Service
metadata:
  name: rtue
  labels: {app: rtue}
spec:
  clusterIP: None
  selector: {app: rtue}
  ports:
    - {name: http, port: 8080, targetPort: http}

# The state is in Kafka, so the pods need no disk of their own. They share out the networks.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rtue
spec:
  replicas: 2
  selector:
    matchLabels: {app: rtue}
  template:
    metadata:
      labels: {app: rtue}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      # Longer than shutdown_s.
      terminationGracePeriodSeconds: 30
      # A Service would otherwise add variables whose names begin with RTUE_.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: rtue}
      containers:
        - name: rtue
          image: rtue
          env:
            - {name: RTUE_CONFIG, value: /etc/rtue/rtue.toml}
            # The default is the node's cores, not the pod's.
            - {name: RTUE_THREADS, value: "2"}
          envFrom:
            # It may hold RTUE_HTTP_TOKEN and RTUE_KAFKA_PASSWORD.
            - secretRef: {name: rtue, optional: true}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 90
          # This stays true while Kafka is away, since a restart would not help.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          # After a failure one pod holds every network.
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/rtue, readOnly: true}
            - {name: networks, mountPath: /networks, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: rtue}
        - name: networks
          persistentVolumeClaim: {claimName: rtue-networks, readOnly: true}
        - name: scratch
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rtue
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: rtue}

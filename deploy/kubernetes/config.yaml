apiVersion: v1
kind: ConfigMap
metadata:
  name: rtue
data:
  rtue.toml: |
    kafka = "kafka:9092"

    [networks.north]
    network = "/networks/north"
    partition = 0

    [networks.south]
    network = "/networks/south"
    partition = 1

apiVersion: 1
providers:
  - name: rtue
    type: file
    options:
      path: /etc/grafana/dashboards

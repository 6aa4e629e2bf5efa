# docs/runbook.md says what each alert means, and what to do.
groups:
  - name: rtue
    rules:
      - alert: RtueDown
        expr: up{job="rtue"} == 0 or absent(up{job="rtue"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "An instance does not answer, or there is none."

      - alert: RtueNetworkUnserved
        expr: max by (network) (rtue_network_served) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No instance serves {{ $labels.network }}."

      - alert: RtueKafkaAway
        expr: rtue_kafka_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Kafka."

      - alert: RtueBehind
        expr: rtue_behind == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Guidance for {{ $labels.network }} is behind its input."

      - alert: RtueConsumerLag
        expr: rtue_consumer_lag > 100000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Messages pile up in {{ $labels.source }}."

      - alert: RtueInputSilent
        expr: rtue_input_age_seconds > 900
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }} has accepted no message for 15 minutes."

      - alert: RtueMessagesRejected
        expr: >-
          sum by (network) (rate(rtue_messages_total{outcome="rejected"}[10m]))
            / sum by (network) (rate(rtue_messages_total[10m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }} rejects more than 5% of its messages."

      - alert: RtueDemandLate
        expr: >-
          sum by (network) (rate(rtue_late_messages_total{type="demand"}[10m]))
            / sum by (network) (rate(rtue_messages_total{type="demand", outcome="accepted"}[10m])) > 0.2
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "More than 20% of the demand for {{ $labels.network }} comes late."

      - alert: RtueVehiclesUnroutable
        expr: rate(rtue_vehicles_unroutable_total[15m]) / rate(rtue_vehicles_departed_total[15m]) > 0.01
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "More than 1% of the trips in {{ $labels.network }} have no path."

      - alert: RtueNotConverging
        expr: min_over_time(rtue_relative_gap[10m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "No solve of {{ $labels.network }} reaches a gap of 1%."

      - alert: RtueCheckpointsStale
        expr: rtue_checkpoint_lag_seconds > 600
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }} has written no checkpoint for 10 minutes."

      - alert: RtueFlapping
        expr: sum by (network) (increase(rtue_recoveries_total[15m])) > 4
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }} is restored again and again."

      - alert: RtueNetworkFailed
        expr: rtue_network_failed == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot serve {{ $labels.network }}."

      - alert: RtueReloadFailed
        expr: rtue_reload_failed == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has refused the new files of {{ $labels.network }}."

      - alert: RtueWaiting
        expr: rtue_waiting_seconds{reason!="input"} > 120
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }} has waited for minutes: {{ $labels.reason }}."

      # The second part of these two is for a count that rose at the start, before the first scrape.
      - alert: RtueEngineFault
        expr: >-
          increase(rtue_engine_faults_total[1h]) > 0
            or (rtue_engine_faults_total > 0 unless rtue_engine_faults_total offset 1h)
        labels: {severity: warning}
        annotations:
          summary: "The engine has failed on an event of {{ $labels.network }}."

      - alert: RtueTopicChanged
        expr: >-
          increase(rtue_topic_changes_total[1h]) > 0
            or (rtue_topic_changes_total > 0 unless rtue_topic_changes_total offset 1h)
        labels: {severity: warning}
        annotations:
          summary: "A topic of {{ $labels.network }} has changed: {{ $labels.change }}."

      - alert: RtueRecordingPaused
        expr: rtue_recording_failed == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its recording of {{ $labels.network }}."

      - alert: RtueForecastWorse
        expr: >-
          rtue_forecast_score_ratio{method="rtue"}
            > ignoring (method) 1.05 * min without (method) (rtue_forecast_score_ratio{method!="rtue"})
        for: 45m
        labels: {severity: warning}
        annotations:
          summary: "On {{ $labels.network }}, a simple rule forecasts {{ $labels.measure }} better, {{ $labels.horizon_s }} s ahead."

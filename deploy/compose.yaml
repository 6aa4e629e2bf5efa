# One machine, for trying it out: RTUE_HTTP_TOKEN=... docker compose -f deploy/compose.yaml up --build
# Every port is published on loopback only. Kafka has one broker and no login.
name: rtue

services:
  rtue:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: rtue
    environment:
      RTUE_CONFIG: /etc/rtue/rtue.toml
      RTUE_KAFKA: kafka:19092
      # With no token, HTTP is read-only.
      RTUE_HTTP_TOKEN: ${RTUE_HTTP_TOKEN:-}
    volumes:
      - ../config:/etc/rtue:ro
    ports:
      - 127.0.0.1:8080:8080
    read_only: true
    tmpfs: [/tmp]
    stop_grace_period: 30s
    restart: unless-stopped
    depends_on: [kafka]

  kafka:
    image: apache/kafka:4.1.2
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    ports:
      - 127.0.0.1:9092:9092
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports:
      - 127.0.0.1:9090:9090
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/rtue.json
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/rtue.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/rtue.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/rtue.json:ro
    ports:
      - 127.0.0.1:3000:3000
    restart: unless-stopped

volumes:
  kafka:
  prometheus:

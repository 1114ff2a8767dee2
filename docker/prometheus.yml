# Scrapes taktd and a cluster's machines, under the names of docker-compose.yml.
global:
  # These, and a rule's `for`, add to the time before a plan is repaired.
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [prometheus-rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: taktd
    dns_sd_configs:
      - {names: [api, worker], type: A, port: 8080}

  # The host names are the machines' ids in the instances; the label is `execution.cluster`.
  - job_name: machines
    static_configs:
      - targets: ["ingest:9100", "denoise:9100", "georeference:9100", "classify:9100", "publish:9100"]
        labels: {cluster: east}

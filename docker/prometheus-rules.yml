groups:
  - name: machines
    rules:
      - alert: MachineDown
        expr: up{job="machines"} == 0
        for: 10s
        labels:
          reschedule: "true"
        annotations:
          expected_repair_seconds: "600"

  - name: taktd
    rules:
      - alert: TaktdDatabaseAway
        expr: taktd_database_up == 0
        for: 1m
      - alert: TaktdRepairsWaiting
        expr: max(taktd_queue_depth{lane="repair"}) > 0
        for: 1m
      - alert: TaktdJobsFailing
        expr: increase(taktd_jobs_finished_total{status="failed"}[15m]) > 0

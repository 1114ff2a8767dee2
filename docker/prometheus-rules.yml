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
          # Work under way waits for the machine or starts again, whichever gives the better plan.
          interrupted: best

  - name: taktd
    rules:
      - alert: TaktdDown
        expr: up{job="taktd"} == 0 or absent(up{job="taktd"})
        for: 1m
        annotations:
          summary: A taktd process does not answer.
      - alert: TaktdDatabaseAway
        expr: taktd_database_up == 0
        for: 1m
        annotations:
          summary: The database is away, full or read-only.
      - alert: TaktdRepairsWaiting
        expr: max(taktd_queue_depth{lane="repair"}) > 0
        for: 1m
        annotations:
          summary: Repairs wait for a worker.
      - alert: TaktdJobsBehindOutages
        expr: max(taktd_jobs_behind_outages) > 0
        for: 1m
        annotations:
          summary: A live plan does not reflect an outage; see the job's outage_error.
      # `increase` needs two samples, so it misses what was counted before a series' first scrape.
      # The second half of these rules catches that.
      - alert: TaktdJobsFailing
        expr: >-
          increase(taktd_jobs_finished_total{status="failed"}[15m]) > 0
          or (taktd_jobs_finished_total{status="failed"} > 0
            unless last_over_time(taktd_jobs_finished_total{status="failed"}[1h] offset 15m))
        annotations:
          summary: Jobs have failed; see GET /v1/jobs?status=failed.
      - alert: TaktdAlertsUnmatched
        expr: >-
          increase(taktd_alerts_unmatched_total[15m]) > 0
          or (taktd_alerts_unmatched_total > 0
            unless last_over_time(taktd_alerts_unmatched_total[1h] offset 15m))
        annotations:
          summary: Alerts reached no plan; see GET /v1/failures/unmatched.

# promtool test rules docker/prometheus-rules.test.yml
rule_files: [prometheus-rules.yml]
evaluation_interval: 1m

tests:
  - name: a failure is seen once, whether or not its series was there before
    interval: 1m
    input_series:
      - series: taktd_jobs_finished_total{instance="new", status="failed"}
        values: _x5 1x40
      - series: taktd_jobs_finished_total{instance="known", status="failed"}
        values: 0x4 1x40
      - series: taktd_jobs_finished_total{instance="well", status="failed"}
        values: 0x45
      - series: taktd_jobs_finished_total{instance="well", status="succeeded"}
        values: 0+1x45
    alert_rule_test:
      - {alertname: TaktdJobsFailing, eval_time: 4m, exp_alerts: []}
      - alertname: TaktdJobsFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {instance: new, status: failed}
            exp_annotations: &failing {summary: "Jobs have failed; see GET /v1/jobs?status=failed."}
          - exp_labels: {instance: known, status: failed}
            exp_annotations: *failing
      - {alertname: TaktdJobsFailing, eval_time: 30m, exp_alerts: []}

  - name: the first unmatched alert is seen
    interval: 1m
    input_series:
      - series: taktd_alerts_unmatched_total{reason="truncated"}
        values: _x5 1x40
    alert_rule_test:
      - alertname: TaktdAlertsUnmatched
        eval_time: 6m
        exp_alerts:
          - exp_labels: {reason: truncated}
            exp_annotations: {summary: Alerts reached no plan; see GET /v1/failures/unmatched.}
      - {alertname: TaktdAlertsUnmatched, eval_time: 30m, exp_alerts: []}

  - name: states that last raise their alerts
    interval: 1m
    input_series:
      - {series: 'up{job="machines", instance="denoise:9100", cluster="east"}', values: 1 1 0x5}
      - {series: 'up{job="taktd", instance="api"}', values: 1 1 0x5}
      - {series: taktd_database_up, values: 1 1 0x5}
      - {series: 'taktd_queue_depth{lane="repair"}', values: 0 0 3x5}
      - {series: taktd_jobs_behind_outages, values: 0 0 1x5}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 1m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="MachineDown"}', value: 1}
          - {labels: '{alertname="TaktdDown"}', value: 1}
          - {labels: '{alertname="TaktdDatabaseAway"}', value: 1}
          - {labels: '{alertname="TaktdRepairsWaiting"}', value: 1}
          - {labels: '{alertname="TaktdJobsBehindOutages"}', value: 1}

# Sends every alert with the label reschedule="true" to taktd, and all others, taktd's own among
# them, to your operators.
route:
  receiver: operators
  group_by: [alertname]
  routes:
    - receiver: taktd
      matchers: ['reschedule="true"']
      group_by: [cluster]
      # The defaults, 30s and 5m, would leave a plan on a dead machine for that long.
      group_wait: 1s
      group_interval: 1s
      # A repeat changes nothing, and makes up for a message that was lost.
      repeat_interval: 5m
      # Routes below this one still see the alert.
      continue: true

receivers:
  # Put your pager's or chat's address here, or another kind of receiver.
  - name: operators
    webhook_configs:
      - url: https://pager.example/alerts
  - name: taktd
    webhook_configs:
      - url: http://api:8080/v1/failures/alertmanager
        send_resolved: true
        http_config:
          authorization:
            # One of TAKTD_MONITOR_KEYS.
            credentials_file: /run/secrets/taktd_key

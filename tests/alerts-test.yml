# For `promtool test rules`.
rule_files: [../deploy/alerts.yml]
tests:
  - name: the first burst of dropped messages
    interval: 1m
    input_series:
      - { series: 'warmgrid_messages_dropped_total{instance="a",reason="late"}', values: 0x10 200x60 }
    alert_rule_test:
      - { eval_time: 9m, alertname: WarmgridDropsMessages }
      - eval_time: 12m
        alertname: WarmgridDropsMessages
        exp_alerts:
          - exp_labels: { instance: a, reason: late }
            exp_annotations: { summary: "a drops messages: late" }
      - { eval_time: 60m, alertname: WarmgridDropsMessages }
  - name: troubles that last
    interval: 1m
    input_series:
      - { series: 'up{job="warmgrid",instance="a"}', values: 1x10 0x60 }
      - { series: 'warmgrid_leading{instance="b"}', values: 1x10 0x60 }
      - { series: 'warmgrid_alarms{instance="b"}', values: 0x10 2x60 }
      - { series: 'warmgrid_apartments_without_hot_water{instance="b",staircase="a1"}', values: 0x10 1x60 }
    alert_rule_test:
      - { eval_time: 12m, alertname: WarmgridDown }
      - { eval_time: 12m, alertname: WarmgridNoLeader }
      - { eval_time: 25m, alertname: WarmgridAlarms }
      - { eval_time: 35m, alertname: WarmgridNoHotWater }
      - eval_time: 15m
        alertname: WarmgridDown
        exp_alerts: [{ exp_labels: { job: warmgrid, instance: a }, exp_annotations: { summary: a does not answer } }]
      - eval_time: 17m
        alertname: WarmgridNoLeader
        exp_alerts: [{ exp_annotations: { summary: No coordinator leads } }]
      - eval_time: 32m
        alertname: WarmgridAlarms
        exp_alerts: [{ exp_annotations: { summary: Alarms wait on the dashboard } }]
      - eval_time: 42m
        alertname: WarmgridNoHotWater
        exp_alerts:
          - exp_labels: { staircase: a1 }
            exp_annotations: { summary: An apartment in a1 has a cold or unknown tank }

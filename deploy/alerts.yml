# Prometheus rules. Scrape every process, in a job named `warmgrid`.
groups:
  - name: warmgrid
    rules:
      - alert: WarmgridDown
        expr: up{job="warmgrid"} == 0
        for: 3m
        annotations: { summary: "{{ $labels.instance }} does not answer" }
      - alert: WarmgridNoHotWater
        expr: max by (staircase) (warmgrid_apartments_without_hot_water) > 0
        for: 30m
        annotations: { summary: "An apartment in {{ $labels.staircase }} has a cold or unknown tank" }
      - alert: WarmgridNoLeader
        expr: sum(warmgrid_leading) < 1
        for: 5m
        annotations: { summary: "No coordinator leads" }
      - alert: WarmgridAlarms
        expr: max(warmgrid_alarms) > 0
        for: 20m
        annotations: { summary: "Alarms wait on the dashboard" }
      - alert: WarmgridDropsMessages
        expr: sum by (instance, reason) (increase(warmgrid_messages_dropped_total[30m])) > 50
        annotations: { summary: "{{ $labels.instance }} drops messages: {{ $labels.reason }}" }

# docs/monitoring.md says what to do about each.
groups:
  - name: hazardline
    rules:
      - alert: HazardlineWorkerDown
        expr: up{job="hazardline"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The worker {{ $labels.instance }} does not answer.

      # Service discovery forgets a worker that has gone, and then `up` is absent instead of 0.
      - alert: HazardlineNoWorkers
        expr: absent(up{job="hazardline"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Prometheus finds no worker to scrape.

      - alert: HazardlineWorkerNotReady
        expr: hazardline_ready == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: The worker {{ $labels.instance }} is running but not pricing.

      - alert: HazardlineFeedSilent
        expr: sum by (job) (rate(hazardline_ticks_total{type=~"cds_quote|bond_quote"}[5m])) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No worker has had a CDS or bond quote for ten minutes.

      # A worker that is catching up has a large lag too, but a falling one.
      - alert: HazardlineLagGrowing
        expr: hazardline_consumer_lag_records > 1000 and deriv(hazardline_consumer_lag_records[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The worker {{ $labels.instance }} is {{ $value | humanize }} records behind, and losing ground.

      - alert: HazardlineRejections
        expr: |
          sum by (job, reason) (rate(hazardline_rejected_total[5m]))
            > on (job) group_left 0.01 * sum by (job) (rate(hazardline_ticks_total[5m]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: More than 1% of the input is rejected, with the code {{ $labels.reason }}.

      - alert: HazardlineDegradedCurves
        expr: sum by (job) (hazardline_issuers{status="degraded"}) / sum by (job) (hazardline_issuers) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The curves of {{ $value | humanizePercentage }} of the issuers are degraded.

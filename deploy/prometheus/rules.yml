# docs/operations.md#monitoring says what to do about each.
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

      # These two have no `for`, which every restart would set back.
      - alert: HazardlineWorkerRestarting
        expr: changes(process_start_time_seconds{job="hazardline"}[15m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: The worker {{ $labels.instance }} has restarted {{ $value }} times in 15 minutes.

      - alert: HazardlineWorkerStalled
        expr: min_over_time(hazardline_healthy[5m]) == 0
        labels: {severity: critical}
        annotations:
          summary: The worker {{ $labels.instance }} has stalled within the last five minutes.

      - alert: HazardlineFetchesFailing
        expr: hazardline_fetch_age_seconds > 30
        labels: {severity: critical}
        annotations:
          summary: The worker {{ $labels.instance }} cannot read one of its input partitions.

      - alert: HazardlinePositionsMissing
        expr: sum by (job) (hazardline_incomplete_partitions) > 0
        labels: {severity: critical}
        annotations:
          summary: Positions may be missing on {{ $value }} partitions, whose issuers are degraded.

      - alert: HazardlineRatesMissing
        expr: max by (job) (hazardline_lost_rates) > 0
        labels: {severity: critical}
        annotations:
          summary: Kafka has lost {{ $value }} rates, which have not been published again.

      # A worker may find a loss before its first scrape, and then the counter is never seen to rise.
      - alert: HazardlineKafkaLostRecords
        expr: |
          increase(hazardline_losses_total[15m]) > 0
            or (hazardline_losses_total > 0 unless hazardline_losses_total offset 15m > 0)
        labels: {severity: warning}
        annotations:
          summary: The worker {{ $labels.instance }} found that Kafka had lost records ({{ $labels.kind }}).

      - alert: HazardlineTopicsAtRisk
        expr: max by (job) (hazardline_topic_warnings) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Some topics have settings that put data at risk.

      - alert: HazardlineBooksFrozen
        expr: hazardline_books_age_seconds > 60 or hazardline_books_consumer_lag_records > 10000
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The worker {{ $labels.instance }} is not keeping index-values and book-risk current.

      - alert: HazardlineWebhookFailing
        expr: sum by (job) (increase(hazardline_webhook_deliveries_total{outcome="failed"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Basis alerts have not reached the webhook.

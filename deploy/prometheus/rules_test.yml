# promtool test rules deploy/prometheus/rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a worker that stays away is reported, and one that restarts is not
    interval: 1m
    input_series:
      - {series: 'up{job="hazardline", instance="gone"}', values: 1 1 0x5}
      - {series: 'up{job="hazardline", instance="restarted"}', values: 1 1 1 0 1x4}
      - {series: 'up{job="other", instance="other"}', values: 0x7}
    alert_rule_test:
      - {eval_time: 2m, alertname: HazardlineWorkerDown}
      - {eval_time: 3m, alertname: HazardlineNoWorkers}
      - eval_time: 3m
        alertname: HazardlineWorkerDown
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline, instance: gone}
            exp_annotations: {summary: The worker gone does not answer.}

  - name: discovery finds no worker
    interval: 1m
    input_series:
      - {series: 'up{job="hazardline", instance="a"}', values: 1 1 stale}
    alert_rule_test:
      - eval_time: 3m
        alertname: HazardlineNoWorkers
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline}
            exp_annotations: {summary: Prometheus finds no worker to scrape.}

  - name: a worker that never becomes ready is reported, and one that restores its state is not
    interval: 1m
    input_series:
      - {series: 'hazardline_ready{job="hazardline", instance="stuck"}', values: 0x5}
      - {series: 'hazardline_ready{job="hazardline", instance="new"}', values: 1 1 0 0 0 1}
    alert_rule_test:
      - eval_time: 4m
        alertname: HazardlineWorkerNotReady
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline, instance: stuck}
            exp_annotations: {summary: The worker stuck is running but not pricing.}

  - name: the feed is silent when no worker has quotes, even while rates tick
    interval: 1m
    input_series:
      - {series: 'hazardline_ticks_total{job="hazardline", instance="a", type="cds_quote"}', values: 0+60x15 900x15}
      - {series: 'hazardline_ticks_total{job="hazardline", instance="b", type="cds_quote"}', values: 0x30}
      - {series: 'hazardline_ticks_total{job="hazardline", instance="a", type="rate_quote"}', values: 0+12x30}
    alert_rule_test:
      - {eval_time: 15m, alertname: HazardlineFeedSilent}
      - {eval_time: 22m, alertname: HazardlineFeedSilent}
      - eval_time: 26m
        alertname: HazardlineFeedSilent
        exp_alerts:
          - exp_labels: {severity: warning, job: hazardline}
            exp_annotations: {summary: No worker has had a CDS or bond quote for ten minutes.}

  - name: a growing lag is reported, and a small or shrinking one is not
    interval: 1m
    input_series:
      - {series: 'hazardline_consumer_lag_records{job="hazardline", instance="slow"}', values: 0+2000x10}
      - {series: 'hazardline_consumer_lag_records{job="hazardline", instance="small"}', values: 0+20x10}
      - {series: 'hazardline_consumer_lag_records{job="hazardline", instance="catching-up"}', values: 90000-5000x10}
    alert_rule_test:
      - eval_time: 10m
        alertname: HazardlineLagGrowing
        exp_alerts:
          - exp_labels: {severity: warning, job: hazardline, instance: slow}
            exp_annotations: {summary: "The worker slow is 20k records behind, and losing ground."}

  - name: a stream of rejections is reported, and a stray one is not
    interval: 1m
    input_series:
      - {series: 'hazardline_ticks_total{job="hazardline", type="cds_quote"}', values: 0+1000x10}
      - {series: 'hazardline_rejected_total{job="hazardline", reason="invalid"}', values: 0+50x10}
      - {series: 'hazardline_rejected_total{job="hazardline", reason="future"}', values: 0+1x10}
    alert_rule_test:
      - eval_time: 10m
        alertname: HazardlineRejections
        exp_alerts:
          - exp_labels: {severity: warning, job: hazardline, reason: invalid}
            exp_annotations: {summary: "More than 1% of the input is rejected, with the code invalid."}

  - name: rejections are reported when nothing else comes in
    interval: 1m
    input_series:
      - {series: 'hazardline_ticks_total{job="hazardline", type="cds_quote"}', values: 0x10}
      - {series: 'hazardline_rejected_total{job="hazardline", reason="unreadable"}', values: 0+50x10}
      - {series: 'hazardline_rejected_total{job="hazardline", reason="future"}', values: 0x10}
    alert_rule_test:
      - eval_time: 10m
        alertname: HazardlineRejections
        exp_alerts:
          - exp_labels: {severity: warning, job: hazardline, reason: unreadable}
            exp_annotations: {summary: "More than 1% of the input is rejected, with the code unreadable."}

  - name: degraded curves are counted over all workers
    interval: 1m
    input_series:
      - {series: 'hazardline_issuers{job="hazardline", instance="a", status="degraded"}', values: 4x14 20x15}
      - {series: 'hazardline_issuers{job="hazardline", instance="a", status="ok"}', values: 46x14 30x15}
      - {series: 'hazardline_issuers{job="hazardline", instance="b", status="ok"}', values: 50x30}
    alert_rule_test:
      - {eval_time: 14m, alertname: HazardlineDegradedCurves}
      - eval_time: 26m
        alertname: HazardlineDegradedCurves
        exp_alerts:
          - exp_labels: {severity: warning, job: hazardline}
            exp_annotations: {summary: The curves of 20% of the issuers are degraded.}

  - name: a restart loop is reported although the worker is up and ready at times, and one restart is not
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="hazardline", instance="looping"}', values: 0 0 120 120 240 240 360}
      - {series: 'process_start_time_seconds{job="hazardline", instance="upgraded"}', values: 0 0 120x4}
      - {series: 'hazardline_healthy{job="hazardline", instance="looping"}', values: 1 1 1 0 1 1 1}
      - {series: 'hazardline_healthy{job="hazardline", instance="upgraded"}', values: 1x6}
    alert_rule_test:
      - eval_time: 6m
        alertname: HazardlineWorkerRestarting
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline, instance: looping}
            exp_annotations: {summary: The worker looping has restarted 3 times in 15 minutes.}
      - eval_time: 6m
        alertname: HazardlineWorkerStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline, instance: looping}
            exp_annotations: {summary: The worker looping has stalled within the last five minutes.}

  - name: fetches that keep failing are reported, and a failover is not
    interval: 1m
    input_series:
      - {series: 'hazardline_fetch_age_seconds{job="hazardline", instance="deaf"}', values: 0 60}
      - {series: 'hazardline_fetch_age_seconds{job="hazardline", instance="waiting"}', values: 0 15}
    alert_rule_test:
      - eval_time: 1m
        alertname: HazardlineFetchesFailing
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline, instance: deaf}
            exp_annotations: {summary: The worker deaf cannot read one of its input partitions.}

  - name: missing positions and rates are reported until they are back
    interval: 1m
    input_series:
      - {series: 'hazardline_incomplete_partitions{job="hazardline", instance="a"}', values: 0 3 0}
      - {series: 'hazardline_incomplete_partitions{job="hazardline", instance="b"}', values: 0 3 0}
      - {series: 'hazardline_lost_rates{job="hazardline", instance="a"}', values: 0 18 0}
      - {series: 'hazardline_lost_rates{job="hazardline", instance="b"}', values: 0 18 0}
    alert_rule_test:
      - eval_time: 1m
        alertname: HazardlinePositionsMissing
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline}
            exp_annotations: {summary: "Positions may be missing on 6 partitions, whose issuers are degraded."}
      - eval_time: 1m
        alertname: HazardlineRatesMissing
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline}
            exp_annotations: {summary: "Kafka has lost 18 rates, which have not been published again."}
      - {eval_time: 2m, alertname: HazardlinePositionsMissing}
      - {eval_time: 2m, alertname: HazardlineRatesMissing}

  - name: a loss is reported for a while, also one that was found before the first scrape
    interval: 1m
    input_series:
      - {series: 'hazardline_losses_total{job="hazardline", instance="new", kind="quotes"}', values: 1x30}
      - {series: 'hazardline_losses_total{job="hazardline", instance="new", kind="state"}', values: 0x30}
    alert_rule_test:
      - eval_time: 1m
        alertname: HazardlineKafkaLostRecords
        exp_alerts:
          - exp_labels: {severity: warning, job: hazardline, instance: new, kind: quotes}
            exp_annotations: {summary: The worker new found that Kafka had lost records (quotes).}
      - {eval_time: 20m, alertname: HazardlineKafkaLostRecords}

  - name: books that are not revalued, or are far behind their parts, are reported
    interval: 1m
    input_series:
      - {series: 'hazardline_books_age_seconds{job="hazardline", instance="a"}', values: 0x5 60+60x10}
      - {series: 'hazardline_books_consumer_lag_records{job="hazardline", instance="b"}', values: 9x5 20000x10}
    alert_rule_test:
      - {eval_time: 5m, alertname: HazardlineBooksFrozen}
      - eval_time: 10m
        alertname: HazardlineBooksFrozen
        exp_alerts:
          - exp_labels: {severity: critical, job: hazardline, instance: a}
            exp_annotations: {summary: The worker a is not keeping index-values and book-risk current.}
          - exp_labels: {severity: critical, job: hazardline, instance: b}
            exp_annotations: {summary: The worker b is not keeping index-values and book-risk current.}

  - name: risky topics and a webhook that fails are reported
    interval: 1m
    input_series:
      - {series: 'hazardline_topic_warnings{job="hazardline", instance="a"}', values: 2x20}
      - {series: 'hazardline_webhook_deliveries_total{job="hazardline", outcome="delivered"}', values: 0+1x20}
      - {series: 'hazardline_webhook_deliveries_total{job="hazardline", outcome="failed"}', values: 0x15 1x5}
    alert_rule_test:
      - {eval_time: 10m, alertname: HazardlineWebhookFailing}
      - eval_time: 18m
        alertname: HazardlineWebhookFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: hazardline}
            exp_annotations: {summary: Basis alerts have not reached the webhook.}
      - eval_time: 18m
        alertname: HazardlineTopicsAtRisk
        exp_alerts:
          - exp_labels: {severity: warning, job: hazardline}
            exp_annotations: {summary: Some topics have settings that put data at risk.}

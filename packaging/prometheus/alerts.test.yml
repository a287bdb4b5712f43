# For `promtool test rules`, which scripts/test-alerts runs. The first relayer is sound, and each alert has a faulty one.
rule_files: [alerts.yml]
tests:
  - name: a sound relayer raises no alert, whatever bad claims it is sent
    interval: 1m
    input_series:
      - { series: 'up{job="geoclaim"}', values: 1x60 }
      - { series: geoclaim_ready, values: 1x30 0 1x28 }
      - { series: geoclaim_oldest_claim_seconds, values: 120x60 }
      - { series: 'geoclaim_drops_failed_total{code="sold_out"}', values: _x30 1+1x29 }
      - { series: 'geoclaim_drops_failed_total{code="expired"}', values: 4x60 }
      - { series: 'geoclaim_claims_rejected_total{code="invalid_proof"}', values: _x30 1+100x29 }
      - { series: geoclaim_gas_today, values: 79x60 }
      - { series: geoclaim_total_budget_gas, values: 100x60 }
      - { series: 'geoclaim_drop_spent_gas{drop="1"}', values: 79x60 }
      - { series: 'geoclaim_drop_budget_gas{drop="1"}', values: 100x60 }
      - { series: geoclaim_queue_length, values: 79x60 }
      - { series: geoclaim_queue_limit, values: 100x60 }
      - { series: geoclaim_wallet_claims, values: 1000x60 }
      - { series: geoclaim_indexed_block, values: 1+1x60 }
      - { series: geoclaim_webhooks_failing, values: 0x30 1x4 0x24 }
      - { series: geoclaim_last_restore_timestamp_seconds, values: 0x60 }
    promql_expr_test:
      - { expr: 'count(ALERTS{alertstate="firing"})', eval_time: 33m, exp_samples: [] }
      - { expr: 'count(ALERTS{alertstate="firing"})', eval_time: 55m, exp_samples: [] }

  - name: each fault raises its alert, a counter's first count too
    interval: 1m
    input_series:
      - { series: 'up{job="geoclaim"}', values: 0x60 }
      - { series: geoclaim_ready, values: 0x60 }
      - { series: geoclaim_oldest_claim_seconds, values: 601x60 }
      - { series: 'geoclaim_drops_failed_total{code="expired"}', values: _x30 1x29 }
      - { series: 'geoclaim_drops_failed_total{code="gave_up"}', values: 1x30 2x29 }
      - { series: 'geoclaim_claims_rejected_total{code="stop_budget"}', values: _x30 1x29 }
      - { series: 'geoclaim_claims_rejected_total{code="client_share"}', values: 1x30 2x29 }
      - { series: geoclaim_gas_today, values: 81x60 }
      - { series: geoclaim_total_budget_gas, values: 100x60 }
      - { series: 'geoclaim_drop_spent_gas{drop="1"}', values: 81x60 }
      - { series: 'geoclaim_drop_budget_gas{drop="1"}', values: 100x60 }
      - { series: geoclaim_queue_length, values: 81x60 }
      - { series: geoclaim_queue_limit, values: 100x60 }
      - { series: geoclaim_wallet_claims, values: 999x60 }
      - { series: geoclaim_indexed_block, values: 7x60 }
      - { series: geoclaim_webhooks_failing, values: 1x60 }
      - { series: geoclaim_last_restore_timestamp_seconds, values: 60x60 }
    promql_expr_test:
      - expr: 'count by (alertname) (ALERTS{alertstate="firing"})'
        eval_time: 35m
        exp_samples:
          - { labels: '{alertname="GeoclaimDown"}', value: 1 }
          - { labels: '{alertname="GeoclaimNotReady"}', value: 1 }
          - { labels: '{alertname="GeoclaimClaimsWait"}', value: 1 }
          - { labels: '{alertname="GeoclaimClaimsLost"}', value: 2 }
          - { labels: '{alertname="GeoclaimClaimsRefused"}', value: 2 }
          - { labels: '{alertname="GeoclaimTotalBudgetLow"}', value: 1 }
          - { labels: '{alertname="GeoclaimDropBudgetLow"}', value: 1 }
          - { labels: '{alertname="GeoclaimQueueFilling"}', value: 1 }
          - { labels: '{alertname="GeoclaimWalletLow"}', value: 1 }
          - { labels: '{alertname="GeoclaimChainStalled"}', value: 1 }
          - { labels: '{alertname="GeoclaimWebhookFailing"}', value: 1 }
          - { labels: '{alertname="GeoclaimDatabaseRestored"}', value: 1 }

# Prometheus alert rules for a geoclaim relayer. They expect the scrape job to be named `geoclaim`.
groups:
  - name: geoclaim
    rules:
      - alert: GeoclaimDown
        expr: up{job="geoclaim"} == 0 or absent(up{job="geoclaim"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The relayer does not answer. Start it, and read its log.

      - alert: GeoclaimNotReady
        expr: geoclaim_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The relayer cannot send claims. Its /health says why.

      - alert: GeoclaimClaimsWait
        expr: geoclaim_oldest_claim_seconds > 600
        labels: { severity: critical }
        annotations:
          summary: A claim has waited for over ten minutes, and may expire. Check the wallet, the fees and the node.

      # A counter appears with its first count, which `increase` would miss. The part after `or` catches that.
      - alert: GeoclaimClaimsLost
        expr: >-
          increase(geoclaim_drops_failed_total{code!="sold_out"}[15m]) > 0
          or (geoclaim_drops_failed_total{code!="sold_out"} unless geoclaim_drops_failed_total offset 15m)
        labels: { severity: critical }
        annotations:
          summary: Accepted claims did not land ({{ $labels.code }}). Their claimants must claim again.

      # These codes are the operator's to mend. Anyone can cause the others by posting a bad claim.
      - alert: GeoclaimClaimsRefused
        expr: >-
          increase(geoclaim_claims_rejected_total{code=~".*_budget|client_share|queue_full|busy|database"}[15m]) > 0
          or (geoclaim_claims_rejected_total{code=~".*_budget|client_share|queue_full|busy|database"}
          unless geoclaim_claims_rejected_total offset 15m)
        labels: { severity: critical }
        annotations:
          summary: Good claims are refused ({{ $labels.code }}). Raise that limit, or mend its cause.

      - alert: GeoclaimTotalBudgetLow
        expr: geoclaim_gas_today / geoclaim_total_budget_gas > 0.8
        labels: { severity: warning }
        annotations:
          summary: Over 80% of today's total budget is spent. Raise --total-budget, or claims will be refused.

      - alert: GeoclaimDropBudgetLow
        expr: geoclaim_drop_spent_gas / geoclaim_drop_budget_gas > 0.8
        labels: { severity: warning }
        annotations:
          summary: Over 80% of drop {{ $labels.drop }}'s budget is spent. Raise --drop-budget, or a rally's visitors.

      - alert: GeoclaimQueueFilling
        expr: geoclaim_queue_length / geoclaim_queue_limit > 0.8
        labels: { severity: warning }
        annotations:
          summary: The queue is over 80% full. Find what holds claims up, or raise --max-queue.

      - alert: GeoclaimWalletLow
        expr: geoclaim_wallet_claims < 1000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The wallet pays for fewer than 1,000 claims. Send it more.

      - alert: GeoclaimChainStalled
        expr: changes(geoclaim_indexed_block[15m]) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The node has shown no new block for 15 minutes. Unless the chain is quiet, name another node.

      - alert: GeoclaimWebhookFailing
        expr: geoclaim_webhooks_failing > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A webhook's receiver does not acknowledge events. They are kept; the log names its host.

      - alert: GeoclaimDatabaseRestored
        expr: time() - (geoclaim_last_restore_timestamp_seconds > 0) < 3600
        labels: { severity: warning }
        annotations:
          summary: The database went back to an earlier state. Claims that it had accepted since must be made again.

# For a scrape job named `rollway`, and the default horizon. See docs/operating/runbook.md.
groups:
  - name: rollway
    rules:
      - alert: RollwayDown
        expr: up{job="rollway"} == 0 or absent(up{job="rollway"})
        for: 1m
        labels: {severity: page}
        annotations: {summary: The daemon does not answer}
      - alert: RollwayNotReady
        expr: rollway_ready == 0
        for: 10m
        labels: {severity: page}
        annotations: {summary: The daemon has no first plan}
      - alert: RollwayRestarting
        expr: changes(process_start_time_seconds{job="rollway"}[30m]) > 2
        labels: {severity: page}
        annotations: {summary: The daemon keeps restarting}
      - alert: RollwayPlanStale
        expr: rollway_plan_age_seconds > 900
        labels: {severity: page}
        annotations: {summary: No new plan has taken effect for 15 minutes}
      - alert: RollwayJournalFailing
        expr: rollway_alarm{kind="journal_failed"} == 1
        labels: {severity: page}
        annotations: {summary: "The disk refuses writes, and so counts and incidents are refused"}
      - alert: RollwayOutOfTouch
        expr: rollway_cluster_stale == 1
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A node is out of touch with its cluster, and may lack closures"}
      - alert: RollwayNoStandby
        expr: rollway_cluster_nodes == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Only one node of the cluster is in touch}
      - alert: RollwayAssignmentsFailing
        expr: >
          sum without (basis) (rate(rollway_assignments_total{basis=~"error|fallback"}[10m]))
          > 0.2 * sum without (basis) (rate(rollway_assignments_total[10m]))
        for: 10m
        labels: {severity: page}
        annotations: {summary: Over a fifth of vehicles get a fallback or no path}
      - alert: RollwayOverloaded
        expr: sum without (rpc) (rate(rollway_rpc_total{code="RESOURCE_EXHAUSTED"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Calls are being shed}
      - alert: RollwaySlowAnswers
        expr: >
          histogram_quantile(0.99, rate(rollway_rpc_seconds_bucket{rpc="AssignVehicles"}[5m])) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations: {summary: One call for paths in a hundred takes over half a second}
      - alert: RollwayLateSolves
        expr: increase(rollway_late_solves_total[30m]) > 1.5
        labels: {severity: warning}
        annotations: {summary: Plans keep missing their boundaries}
      - alert: RollwayHighGap
        expr: rollway_gap_ratio{class="ue"} > 0.1
        for: 30m
        labels: {severity: warning}
        annotations: {summary: Plans are far from equilibrium}
      - alert: RollwayFeedSilent
        expr: rollway_feed_age_seconds > 900
        labels: {severity: warning}
        annotations: {summary: "Nothing has come from {{ $labels.feed }} for 15 minutes"}
      - alert: RollwayDetectorFeedFaulty
        expr: rollway_feed_fault_links > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Detector readings are ignored; the likely cause is {{ $labels.cause }}"}
      - alert: RollwayTwinEmpty
        expr: rollway_alarm{kind="twin_empty"} == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: The twin lacks the counted traffic; run rollway calibrate}
      - alert: RollwayPredictionLoses
        expr: rollway_alarm{kind="prediction_loses"} == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: The prediction is worse than the usual day; see rollway status}
      - alert: RollwayNotUseful
        expr: rollway_alarm{kind="not_useful_yet"} == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: The daemon has no real demand and has learned nothing yet}
      - alert: RollwayRefitFailed
        expr: rollway_alarm{kind="refit_failed"} == 1
        labels: {severity: warning}
        annotations: {summary: The latest refit has failed}
      - alert: RollwayAlarm
        expr: rollway_alarm{kind!~"detector_feed_faulty|journal_failed|out_of_touch|prediction_loses|twin_empty|not_useful_yet|refit_failed"} == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The alarm {{ $labels.kind }} holds"}
      - alert: RollwayCallsDenied
        expr: increase(rollway_denied_total[10m]) > 10
        labels: {severity: warning}
        annotations: {summary: Someone keeps calling without the right token}
      - alert: RollwayTokensUnreadable
        expr: rollway_tokens_stale == 1
        labels: {severity: warning}
        annotations: {summary: "The file of tokens cannot be read, so changes to it have no effect"}
      - alert: RollwayCertificateExpiring
        expr: rollway_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: The certificate in use expires within two weeks}

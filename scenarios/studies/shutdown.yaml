# What each way of saving does to the district's electricity, and to its users' rates.
scenario: district
vary:
  case:
    all awake: {controller: zero_offset, power.backoff_db: 0}
    back-off alone: {controller: zero_offset}   # this and all below have the district's 10 dB
    night plan:
      controller:
        kind: plan
        repeat: daily
        data: {time: ["01:00", "10:00"], cell: [L1800, L1800], offset_db: ["off", 0]}
    threshold: {controller: threshold}
    threshold, tuned:                           # the best of 12 settings, on a seed that the study does not use
      controller: {kind: threshold, sleep_load: 0.15, cover_load: 0.3, wake_load: 0.6, offset_db: 6}
    threshold, cautious:                        # the best of those that wake below every target load
      controller: {kind: threshold, sleep_load: 0.1, cover_load: 0.2, wake_load: 0.4, offset_db: 6}
    snapshot TSO:
      controller: {kind: tso, period: 15min, objective: site, levels_db: [off, 0, 3, 6, 9, 12]}
    window TSO: {}
  power.target_load: [0.5, 0.65, 0.8]
replications: 10
baseline: all awake

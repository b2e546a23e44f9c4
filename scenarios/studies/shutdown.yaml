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
    threshold, tuned:                           # on other seeds
      controller: {kind: threshold}
    snapshot TSO:
      controller: {kind: tso, period: 15min, objective: site, levels_db: [off, 0, 3, 6, 9, 12]}
    window TSO: {}
  power.target_load: [0.4, 0.6, 0.8]
replications: 10
baseline: all awake

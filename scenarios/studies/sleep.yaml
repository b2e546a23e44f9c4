# Site energy over a day, with and without sleep.
scenario: paper-day
vary:
  controller:
    transmit: {kind: tso, period: 5min}
    site: {kind: tso, period: 5min, objective: site, levels_db: &levels [off, 0, 2, 4, 6, 8, 10]}
    site_triggered: {kind: triggered, period: 10s, drift: 0.5, objective: site, levels_db: *levels}
  site_power.sleep: [false, true]
replications: 3
baseline: {controller: transmit, site_power.sleep: false}

# Site energy over a day, with and without sleep.
scenario: paper-day
set: {controller.period: 5min}
vary:
  controller:
    transmit: {kind: tso}
    site: {kind: tso, objective: site, levels_db: [off, 0, 2, 4, 6, 8, 10]}
  site_power.sleep: [false, true]
replications: 4
baseline: {controller: transmit, site_power.sleep: false}

seed: 3
duration: 90s
start: 2025-03-01 06:00
network:
  layout: {rings: 0, small_per_macro: 2}
traffic:
  mean_ues: 6
  holding_time: 30s
  demand_changes: {every: 20s}
  mobility: {speed_mps: 10, step: 5s}
  profile: earth
controller: {kind: window, period: 30s, levels_db: [off, 0, 5]}
power: held
outages: [{cell: S1, start: 40s, end: 50s}]
record: {interval: 30s}

# The paper's network for a day: calls come and go under a daily profile, and change their demand.
duration: 24h
traffic:
  kind: poisson
  mean_ues: 210          # at the evening peak
  holding_time: 120s
  demand_kbps: 400
  demand_changes: {every: 60s, levels: [0.5, 1, 1.5]}   # multiples of demand_kbps
  profile: {kind: earth}
controller: {kind: tso, period: 60s}
record: {interval: 5min}

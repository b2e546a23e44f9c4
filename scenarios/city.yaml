# A city for an hour: 2,100 cells and 21,000 UEs. Changes are gathered, and solved every few seconds.
duration: 1h
network:
  layout: {kind: hex, hexagons: 700}
traffic: {kind: poisson, mean_ues: 21000, holding_time: 120s, demand_kbps: 350}
power: {kind: tracking, min_interval: 5s}
controller: {kind: tso, period: 10min}
record: {interval: 60s}

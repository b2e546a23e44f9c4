# Energy and handovers against the period, for each controller, on the paper's network.
scenario:
  duration: 45min
  traffic: {mean_ues: 210, holding_time: 120s, demand_kbps: 400}
vary:
  controller:
    every_event: {kind: every_event, steps: 5}   # one event changes little, so a short search is enough
    tso: {kind: tso}
    triggered: {kind: triggered}
    window: {kind: window, steps: 10}
    best_uniform: {kind: best_uniform}
    once: {kind: once}
    zero_offset: {kind: zero_offset}
  controller.period: [15s, 60s, 5min, 15min]
replications: 5
warm_up: 15min
baseline: every_event

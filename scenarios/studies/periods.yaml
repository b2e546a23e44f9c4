# Energy and handovers against the period, for each controller, on the paper's network with 120 s calls.
scenario:
  duration: 75min
  traffic: {mean_ues: 210, holding_time: 120s, demand_kbps: 400}
vary:
  controller: [zero_offset, best_uniform, once, tso, triggered, window, every_event]
  controller.period: [15s, 60s, 5min, 15min]
replications: 6
warm_up: 15min
baseline: zero_offset

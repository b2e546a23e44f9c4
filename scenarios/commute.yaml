# A morning on the move: UEs walk and drive, while the load shifts from homes in the west to offices in the east.
duration: 1h
start: 2025-03-03 07:30
radio: {shadowing_distance_m: 50, shadowing_site_correlation: 0.5}   # shadowing belongs to the place
traffic:
  mean_ues: 70                 # all over the town
  holding_time: 3min
  demand_kbps: 250
  mobility: {kind: random_waypoint, step: 1s}
  classes:
    - {name: walker, share: 3, speed_mps: [0.8, 1.6]}
    - {name: driver, share: 1, speed_mps: [6, 14]}
  hotspots:
    - name: homes
      x_m: -650
      y_m: 0
      radius_m: 450
      mean_ues: 80
      profile: {kind: values, values: [10, 8, 6, 4, 2, 1], step: 10min}
    - name: offices
      x_m: 650
      y_m: 0
      radius_m: 450
      mean_ues: 80
      profile: {kind: values, values: [1, 2, 4, 6, 8, 10], step: 10min}
handover: {hysteresis_db: 2, time_to_trigger: 1s, ping_pong_time: 5s}
controller: {kind: tso, period: 60s}
record: {interval: 5min}

seed: 3
duration: 90.0
start: '2025-03-01 06:00:00'
network:
  layout: {kind: hex, rings: 0, hexagons: null, radius_m: 500.0, small_per_macro: 2, sectors: 1, wrap_around: false}
  tiers:
    macro:
      max_power_w: 0.2
      pilot_dbm: 20.0
      height_m: 30.0
      antenna: {gain_dbi: 0.0, beamwidth_deg: 70.0, floor_db: 25.0, tilt_deg: null, vertical_beamwidth_deg: 10.0,
        vertical_floor_db: 20.0}
      path_loss: null
      shadowing_db: null
    small:
      max_power_w: 0.05
      pilot_dbm: 17.0
      height_m: 30.0
      antenna: {gain_dbi: 0.0, beamwidth_deg: 70.0, floor_db: 25.0, tilt_deg: null, vertical_beamwidth_deg: 10.0,
        vertical_floor_db: 20.0}
      path_loss: null
      shadowing_db: null
  least_distance_m: {macro_ue: 0.0, small_ue: 0.0, macro_small: 0.0, small_small: 0.0}
radio:
  carrier_mhz: 2000.0
  resource_units: 25
  resource_unit_hz: 180000.0
  noise_dbm_per_hz: -174.0
  noise_figure_db: 0.0
  path_loss: {kind: cost231_hata, environment: medium_city}
  penetration_loss_db: 0.0
  ue_height_m: 1.5
  shadowing_db: 8.0
  shadowing_distance_m: null
  shadowing_site_correlation: 0.0
traffic:
  kind: poisson
  demand_kbps: 400.0
  demand_changes:
    every: 20.0
    levels: [0.5, 1.0, 1.5]
  demand_steps: []
  positions: {kind: uniform}
  mobility:
    kind: random_waypoint
    speed_mps: [10.0, 10.0]
    pause: 0.0
    step: 5.0
  classes: []
  mean_ues: 6.0
  holding_time: 30.0
  holding: {kind: exponential}
  profile: {kind: earth}
  hotspots: []
power: {kind: held, target_load: 0.8, min_interval: 0.0}
controller:
  kind: window
  period: 15.0
  delay: 0.0
  levels_db: ['off', 0.0, 5.0]
  steps: null
  objective: transmit
  handover_price_j: 0.0
  gain_error_db: 0.0
  window: null
  samples: 16
admission: degrade
handover: {hysteresis_db: 0.0, time_to_trigger: 0.0, ping_pong_time: 1.0}
site_power:
  macro: {type: macro, transceivers: null, idle_w: null, slope: null, sleep_w: null}
  small: {type: pico, transceivers: null, idle_w: null, slope: null, sleep_w: null}
  sleep: true
outages:
- {cell: S1, start: 40.0, end: 50.0}
record: {interval: 30.0}

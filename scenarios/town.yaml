# A made-up town as its planner knows it, for simhet calibrate: three masts on three LTE carriers, and a pico in each sector.
# Its counters are bundled as town-week. They come from a network with other tilts, losses and hotspots than these.
duration: 24h
network:
  layout:
    kind: hex
    hexagons: 3
    radius_m: 288.675
    sectors: 3
    small_per_macro: 1
    carriers: {macro: [L800, L1800, L2600], small: [L2600]}
  least_distance_m: {macro_ue: 35, small_ue: 10, macro_small: 75, small_small: 40}
  seed: 5
  tiers:
    macro: {max_power_w: 0.4, pilot_dbm: 15, height_m: 25, path_loss: tr38901_uma, shadowing_db: 6, antenna: {gain_dbi: 16, tilt_deg: 8}}
    small: {max_power_w: 0.02, pilot_dbm: 2, height_m: 10, path_loss: tr38901_umi, shadowing_db: 7.82, antenna: {gain_dbi: 5}}
radio:
  rate: lte
  noise_figure_db: 9
  penetration_loss_db: 18
  min_level_dbm: -120
  carriers:                  # role: capacity lets a carrier sleep. The upper two share a radio in each sector.
    - {name: L800, mhz: 806, resource_units: 50, reference_share: 0.095}
    - {name: L1800, mhz: 1840, resource_units: 100, role: capacity, reference_share: 0.095, radio: upper}
    - {name: L2600, mhz: 2655, resource_units: 100, role: capacity, reference_share: 0.095, radio: upper}
site_power:                  # as in operator-day
  macro: {type: tr38864, full_w: 450, wake_time: 10s}
  small: {type: tr38864, full_w: 40, wake_time: 10s}
  baseband_w: 340
  overhead: 1.3
traffic: {mean_ues: 400, holding_time: 20min, demand_kbps: 700, profile: earth}   # a twin replaces this
power: {backoff_db: 0}
controller: zero_offset
record: {interval: 1h}
tariff: {price_per_kwh: 0.2, currency: EUR, co2_g_per_kwh: 250}

# 3GPP TR 36.814, configuration 4b: 19 three-sector sites with wrap-around, and 4 picos in hotspots per sector.
# The values are second-hand, from other simulators. Those marked "unconfirmed" were found in no source.
duration: 60s
network:
  layout: {kind: hex, rings: 2, radius_m: 288.675, sectors: 3, small_per_macro: 4, wrap_around: true}   # 500 m apart
  least_distance_m: {macro_ue: 35, small_ue: 10, macro_small: 75, small_small: 40}
  tiers:
    macro:
      max_power_w: 0.7962      # 46 dBm over 50 resource units
      pilot_dbm: 18.2          # that power for one of 600 subcarriers
      height_m: 32             # unconfirmed
      path_loss: tr36814_macro
      antenna: {gain_dbi: 14, tilt_deg: 15}   # the gain is unconfirmed
    small:
      max_power_w: 0.02        # 30 dBm
      pilot_dbm: 2.2
      height_m: 10             # this model does not use it
      path_loss: tr36814_pico
      shadowing_db: 10         # unconfirmed
      antenna: {gain_dbi: 5}
radio:
  resource_units: 50
  noise_figure_db: 9
  penetration_loss_db: 20
  shadowing_db: 8
  shadowing_site_correlation: 0.5
  shadowing_distance_m: 50     # unconfirmed
traffic:
  kind: static
  demand_kbps: 300             # not from the standard, whose UEs take all that they can get
  ues_per_hexagon: 20          # with the hotspots, 60 in each sector
  hotspots: [{name: hotspot, tier: small, ues: 10, radius_m: 40}]   # the radius is unconfirmed
controller: {kind: tso, period: 60s, levels_db: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20]}

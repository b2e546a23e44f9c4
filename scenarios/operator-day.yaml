# A city district for a day, billed at the meter: seven three-sector masts on three LTE carriers, with a pico at each hotspot.
# It is `district` with reference signals, shared radios, baseband and cooling, and a floor under users' download rate.
# Values marked "assumed" are typical, but no operator's. The others come, second-hand, from the source named beside them.
duration: 24h
network:
  layout:
    kind: hex
    rings: 1
    radius_m: 288.675        # masts 500 m apart: TR 36.814, case 1
    sectors: 3
    small_per_macro: 1       # assumed
    wrap_around: true
    carriers: {macro: [L800, L1800, L2600], small: [L2600]}
  least_distance_m: {macro_ue: 35, small_ue: 10, macro_small: 75, small_small: 40}   # TR 36.814
  seed: 1                    # the same picos and shadowing for every seed of the traffic
  tiers:
    macro:
      max_power_w: 0.4       # assumed: 20 W in 10 MHz, and 40 W in 20 MHz
      pilot_dbm: 15          # assumed: that power for one of 12 subcarriers
      height_m: 25           # TR 38.901, UMa
      path_loss: tr38901_uma
      shadowing_db: 6        # TR 38.901, UMa
      antenna: {gain_dbi: 16, tilt_deg: 10}   # assumed
    small:
      max_power_w: 0.02      # assumed: 2 W in 20 MHz
      pilot_dbm: 2           # assumed, as for the macro cells
      height_m: 10           # TR 38.901, UMi
      path_loss: tr38901_umi
      shadowing_db: 7.82     # TR 38.901, UMi
      antenna: {gain_dbi: 5}   # TR 36.814
radio:
  rate: lte                  # TR 36.942
  noise_figure_db: 9         # TR 36.814
  penetration_loss_db: 20    # TR 36.814: every UE is indoors
  min_level_dbm: -120        # assumed
  carriers:                  # assumed, as is that the upper two share a radio in each sector (Piovesan et al. 2022)
    - {name: L800, mhz: 806, resource_units: 50, reference_share: 0.095}   # TS 36.211's pattern on two ports
    - {name: L1800, mhz: 1840, resource_units: 100, role: capacity, reference_share: 0.095, radio: upper}
    - {name: L2600, mhz: 2655, resource_units: 100, role: capacity, reference_share: 0.095, radio: upper}
site_power:                  # the ratios are TR 38.864's, with light sleep
  macro: {type: tr38864, full_w: 450, wake_time: 10s}   # assumed
  small: {type: tr38864, full_w: 40, wake_time: 10s}    # assumed
  baseband_w: 340            # the median of Slovak sites, Lehoczký et al. 2026
  overhead: 1.3              # supply and cooling: Holtkamp 2013, after EARTH
traffic:
  mean_ues: 340              # assumed, as are the next three: a busy-hour load like a real network's
  holding_time: 20min
  demand_kbps: 2000
  hotspots: [{name: hotspot, tier: small, mean_ues: 4, radius_m: 40}]
  profile: earth             # the EARTH project's day
power: {kind: tracking, target_load: 0.8, backoff_db: 10, min_download_mbps: 25}   # assumed
controller:
  kind: window
  period: 15min
  samples: 8
  objective: site
  levels_db: [off, 0, 3, 6, 8, 12]   # of the picos: offsets that equipment accepts, TS 36.331
record: {interval: 15min}
baseline: {controller: zero_offset, power.backoff_db: 0}   # all cells awake, at fixed power
tariff: {price_per_kwh: 0.2, currency: EUR, co2_g_per_kwh: 250}   # assumed

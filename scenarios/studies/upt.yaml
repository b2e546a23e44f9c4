# Saving against loss of user-perceived throughput (UPT), in the style of TR 38.864: FTP model 3 on NR, at three loads.
# Values marked "assumed" are typical. The others come, second-hand, from the source named beside them.
scenario:
  duration: 10min
  network:
    layout: {kind: hex, rings: 1, radius_m: 288.675, sectors: 3, small_per_macro: 0, wrap_around: true}   # masts 500 m apart
    least_distance_m: {macro_ue: 35}   # TR 38.901, UMa
    tiers:
      macro:
        max_power_w: 1.158     # assumed: 55 dBm in 273 PRBs
        pilot_dbm: 19.8        # that power for one subcarrier
        height_m: 25           # TR 38.901, UMa, as are the next two
        path_loss: tr38901_uma
        shadowing_db: 6
        antenna: {gain_dbi: 17, tilt_deg: 12}   # assumed: one fixed beam
  radio:
    rate: nr
    noise_figure_db: 9         # assumed
    penetration_loss_db: 20    # assumed: every UE is indoors
    resource_units: 273        # 100 MHz, with subcarriers of 30 kHz
    resource_unit_hz: 360000
    carriers:                  # assumed. UEs spread evenly over the two, and use one at a time.
      - {name: primary, mhz: 3550, downlink_share: 0.75, reference_share: 0.005}
      - {name: secondary, mhz: 3650, downlink_share: 0.75, reference_share: 0.005, role: capacity}
  site_power:
    macro: {type: tr38864, full_w: 1000}   # the TR's category 1 and set 1. The watts change no share.
  traffic: {demand_kbps: 20000, holding_time: 30s}   # FTP model 3: 0.5 MB, every 200 ms on average
  power: {backoff_db: 0}
  controller: zero_offset
  record:
    downloads: {every: 30s, duration: 4s, file_bytes: 500000}
vary:
  traffic.peak_load: {low: 0.1, light: 0.22, medium: 0.4}   # of the baseline, whatever the case
  case:
    baseline: {}
    3 dB: {controller: {kind: plan, data: {time: [0, 0], cell: [primary, secondary], backoff_db: [3, 3]}}}
    6 dB: {controller: {kind: plan, data: {time: [0, 0], cell: [primary, secondary], backoff_db: [6, 6]}}}
    9 dB: {controller: {kind: plan, data: {time: [0, 0], cell: [primary, secondary], backoff_db: [9, 9]}}}
    dormant: {controller: {kind: plan, data: {time: [0], cell: [secondary], offset_db: [off]}}}
replications: 5
baseline: {case: baseline}

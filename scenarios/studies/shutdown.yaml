# What each way of saving takes off the bill of operator-day, where users keep 90% and 95% of their download rate.
# The night plan and the rule have three settings each, from the frontier of a wider trial on another seed.
scenario: operator-day
vary:
  case:
    all awake: {controller: zero_offset, power.backoff_db: 0}
    TSO:                       # sleep, offsets and the back-off
      vary: {power.min_download_mbps: [19, 25]}
    sleep and offsets:
      power.backoff_db: 0
      vary: {power.min_download_mbps: [12, 22]}
    sleep alone:
      power.backoff_db: 0
      controller.levels_db: [off, 0]
      power.min_download_mbps: 8
    back-off alone:
      controller: zero_offset
      vary: {power.min_download_mbps: [22, 32]}
    night plan:                # from 03:00 to 09:00 the upper radios sleep, and the picos reach further
      controller:
        kind: plan
        repeat: daily
        data:
          time: ["03:00", "03:00", "03:00", "09:00", "09:00", "09:00"]
          cell: [L1800, L2600 macro, L2600 small, L1800, L2600 macro, L2600 small]
      vary:
        case:                  # the last offset is the picos' by day
          timid: {controller.data.offset_db: [off, off, 10, 0, 0, 0], power.min_download_mbps: 33}
          careful: {controller.data.offset_db: [off, off, 10, 0, 0, 1], power.min_download_mbps: 27}
          bold: {controller.data.offset_db: [off, off, 10, 0, 0, 1], power.min_download_mbps: 22}
    operators' rule:
      controller: {kind: threshold, period: 1min, cover_load: 0.2, wake_load: 0.4, sleep_after: 5min, cover_after: 5min}
      vary:
        case:
          timid: {controller.sleep_load: 0.05, controller.offset_db: 0, power.min_download_mbps: 36}
          careful: {controller.sleep_load: 0.07, controller.offset_db: 1, power.min_download_mbps: 30}
          bold: {controller.sleep_load: 0.15, controller.offset_db: 2, power.min_download_mbps: 30}
replications: 6
baseline: all awake
equal_service: {keep: [90%, 95%]}

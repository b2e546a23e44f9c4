# The paper's network, frozen: 7 macro cells, 14 small cells and 30 static UEs in each hexagon.
duration: 60s
traffic: {kind: static, ues_per_hexagon: 30, demand_kbps: 400}

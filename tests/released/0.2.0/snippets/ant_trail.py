from scenarios.ant_trail import exclusion_flow, open_exclusion_flow, zero_range_speeds

exclusion_flow(density=0.3, hop=0.75)  # 0.196, exact for f = 0; for f = 1, pass q
open_exclusion_flow(entry=0.2, exit=0.8, hop=0.75)  # 0.155
zero_range_speeds(60, 200, evaporation=0.005)  # (0.273,)
zero_range_speeds(60, 200, evaporation=0.005, average="rates")  # (0.388, 0.632)

import abm

pasture = abm.create("wolf-sheep", duration=50, rng=1, agent_reporters={"energy": "energy"})
pasture.run_model()
pasture.state()["Sheep.energy"]  # Columns in id order, layers and totals. One class alone needs no prefix.
pasture.summary()
pasture.datacollector.get_agent_vars_dataframe()

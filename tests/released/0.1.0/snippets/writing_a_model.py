import abm

band = abm.create("locusts", preset="frontal", count=20_000, duration=3600, rng=1, agent_reporters={"x": "x"})
band.run_model()
band.state()["x"]  # Columns in id order, and fields.
band.summary()
band.datacollector.get_agent_vars_dataframe()
band.agents.select(lambda locust: locust.tag == 1)  # Views that read and write the columns.

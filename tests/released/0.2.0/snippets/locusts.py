from batch.papers.locusts import forecast

found = forecast(runs=40, count=2048, duration=14_400, forces="sum")
found.chance, found.chance_of_turning(10), found.figure()

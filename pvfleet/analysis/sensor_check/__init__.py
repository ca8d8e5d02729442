"""Decide whether a change in performance is the array's or its irradiance sensor's.

Start at `inverter_fit`, then `diagnosis`. `clear_sky_index` compares the sensor with a clear-sky
model and any fetched weather, `peers` compares the inverter with others, and `attribution` combines
both into probabilities. `lasting_change` adds up all that the array itself has lost.
"""

"""Find the losses that are not ageing, in the hours of the day, before the days are summed.

Ageing is alike at every sun position and in any light. These are not: `ceiling` finds limits on
output, `sun_position` losses that grow at some hours only, and `snow` the days under snow. `screen`
runs them on a `hourly` view of the readings, and gives the weights of the hours that remain.
"""

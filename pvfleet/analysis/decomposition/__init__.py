"""A Bayesian fit of trend, season, change points and transient losses to log performance.

Start at `decompose`. `daily_input` and `observations` prepare the data, and `fitting` fixes its
`transient_weights`. `regression` fits the steady part under `correlated_noise`, and `model_average`
averages over the `change_points` for the rate's `posterior`, to which `leftovers` adds what the
screening may have missed. `joint_posterior` keeps those models for other sums than the rate.
`transient_losses` and `step_dates` date what was found. `priors` has every prior and tuned
constant.

A new kind of loss goes in `change_points` if it is permanent, and in `transient_losses` if not.
"""

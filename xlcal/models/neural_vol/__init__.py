"""A feed-forward network from an option's terms to its implied volatility (Yashkir, Modelling Implied Volatility).

`network` propagates forward and back, `region` turns options into its inputs, `surface` joins the two, `training`
finds the weights, and `arbitrage` checks the result.
"""

"""A feed-forward network from an option's terms to its implied volatility (Yashkir, Modelling Implied Volatility).

`network` propagates forward and back, `surface` turns options into its inputs, `training` finds its weights, and
`arbitrage` checks the result.
"""

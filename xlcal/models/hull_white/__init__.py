"""Hull-White with mean reversion of either sign and a constant or piecewise-constant sigma."""

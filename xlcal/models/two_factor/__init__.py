"""Options in Gaussian models whose bonds depend on two states: G2++ and the humped HJM model."""

"""The three-factor Gaussian HJM model of one or two currencies: formulas, simulation and two objectives."""

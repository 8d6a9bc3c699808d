"""The LIBOR market model: each forward rate has its own volatility, and a unit vector of loadings on m factors."""

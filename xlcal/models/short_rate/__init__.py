"""Short-rate models that are estimated from a history: Vasicek, CIR, CKLS and Fong-Vasicek."""

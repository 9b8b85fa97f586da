"""Thin Cobaya shells: the likelihood, a grid sampler and a fast stand-in for CAMB."""

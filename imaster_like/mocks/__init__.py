"""Simulated footprints and Gaussian shear catalogues."""

"""Matter power and Limber shear spectra, in Mpc without h."""

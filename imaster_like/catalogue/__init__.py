"""Shape catalogues and shear maps, read in chunks and calibrated."""

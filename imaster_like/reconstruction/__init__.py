"""Band powers, windows and covariances from measured pair sums."""

# Every sampled parameter with its range and step, such as {S8: {min: 0.4, max: 1.2, step: 0.008}}.
grid:
# Tells getdist that the samples have no burn-in.
sampler_type: uncorrelated

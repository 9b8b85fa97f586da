# Shifts of n(z) with a correlated prior, and a stretch of the first bin, at fixed background
# cosmology on the bundled simulated survey.
#     cobaya-run correlated_photo_z.yaml
likelihood:
  imaster_like.IMaster:
    ell_range: [300, 1800]

theory:
  imaster_like.FastCAMB:

params:
  S8: {prior: {min: 0.4, max: 1.2}, ref: 0.79, proposal: 0.015, drop: true, latex: S_8}
  sigma8: {value: "lambda S8: S8 * (0.3 / 0.279)**0.5", latex: \sigma_8}
  omegam: {latex: '\Omega_\mathrm{m}'}
  H0: 70
  ombh2: 0.02254
  omch2: 0.11417
  ns: 0.97
  mnu: 0
  # These wide limits leave the shape to the prior below.
  dz_1: {prior: {min: -0.3, max: 0.3}, ref: 0, proposal: 0.02, latex: \Delta z_1}
  dz_2: {prior: {min: -0.3, max: 0.3}, ref: 0, proposal: 0.02, latex: \Delta z_2}
  dz_3: {prior: {min: -0.3, max: 0.3}, ref: 0, proposal: 0.02, latex: \Delta z_3}
  dz_4: {prior: {min: -0.3, max: 0.3}, ref: 0, proposal: 0.02, latex: \Delta z_4}
  stretch_1: {prior: {dist: norm, loc: 0, scale: 0.1}, ref: 0, proposal: 0.1, latex: s_1}

prior:
  # A Gaussian of width 0.03 for each shift, with a correlation of 0.5 between neighbouring bins.
  photo_z: >-
    lambda dz_1, dz_2, dz_3, dz_4: stats.multivariate_normal.logpdf(
    [dz_1, dz_2, dz_3, dz_4],
    cov=0.03**2 * np.array([[1, 0.5, 0, 0], [0.5, 1, 0.5, 0], [0, 0.5, 1, 0.5], [0, 0, 0.5, 1]]))

sampler:
  mcmc:
    Rminus1_stop: 0.02

output: chains/correlated_photo_z

# The reduced ensemble with shape noise, of the same power as in HSC Y1.
#     imaster ensemble ensemble_noisy.yaml
output: ensemble_noisy
count: 30

mock:
  thinning: 0.004
  lmax: 2600

lmax: 4500
bands: {range: [300, 1800], count: 7}
scale_cut: {theta_plus: [0.25, 10, 320, 360]}
harmonic: {estimator: pixel_free}
real: {theta_range: [0.25, 360], n_theta: 2400, slop: 0.006}

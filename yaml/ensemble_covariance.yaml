# Analytic errors against the scatter of noisy mocks: the harmonic route alone, up to ℓ = 1157.
#     imaster ensemble ensemble_covariance.yaml
output: ensemble_covariance
count: 500
spaces: [harmonic]

mock:
  thinning: 0.01
  lmax: 1500

lmax: 1700
bands: {range: [300, 1157], count: 4}
scale_cut: {theta_plus: [0.25, 10, 320, 360]}
harmonic: {estimator: pixel_free, lmax_window: 3200}

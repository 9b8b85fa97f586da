# The simulated product that the example likelihoods read. To make it again, in the checkout:
#     imaster measure yaml/bundled_product.yaml --force
output: data/hsc_y1_like.fits
checkpoints: imaster-checkpoints

mock:
  thinning: 0.02
  lmax: 8000
  seed: 1

lmax: 8000
bands: {range: [300, 1800], count: 7}
scale_cut: {theta_plus: [0.25, 10, 320, 360]}
harmonic: {estimator: pixel_free}
real: {theta_range: [0.25, 360], n_theta: 2400, slop: 0.006}

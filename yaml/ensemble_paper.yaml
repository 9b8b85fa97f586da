# The paper's full setting, for a cluster: nearly all the time goes to counting pairs.
#     mpirun -n 64 imaster ensemble ensemble_paper.yaml
output: ensemble_paper
count: 571
controls: true

mock:
  densities: [5.5, 5.5, 4.2, 2.4]  # per square arcminute
  sigma_e: 0
  lmax: 10000

lmax: 8000
# The paper's literal bands are {range: [20, 5980], count: 20}, which puts only five in 300..1800.
bands: {range: [300, 1800], count: 7}
scale_cut: {theta_plus: [0.25, 10, 320, 360]}
harmonic: {estimator: healpix, nside: 4096}
real: {theta_range: [0.25, 720], n_theta: 2400, slop: 0.01}

covariance: {sigma_e: 0.25, n_eff: [5.5, 5.5, 4.2, 2.4]}

# mcmc_real.yaml with CAMB itself. It takes hours, where FastCAMB takes minutes.
#     cobaya-run mcmc_real_camb.yaml
likelihood:
  imaster_like.IMaster:
    # data_file: my_product.fits
    space: real
    ell_range: [300, 1800]
  As_limits: "lambda As: 0 if 10**-10.5 < As < 1e-7 else -np.inf"

theory:
  camb:

params: !defaults parts/priors_a

prior:
  flat_in_log_As: "lambda S8: -np.log(S8)"

sampler:
  mcmc: !defaults parts/mcmc

output: chains/mcmc_real_camb

# The paper's S8 scan, on the harmonic-space band powers of the bundled simulated survey (S8 = 0.7908).
#     cobaya-run scan_harmonic.yaml
likelihood:
  imaster_like.IMaster:
    # data_file: my_product.fits
    space: harmonic
    ell_range: [300, 1800]

theory:
  camb:

params:
  S8:
    prior: {min: 0.4, max: 1.2}
    drop: true
    latex: S_8
  sigma8:
    value: "lambda S8, ombh2, omch2, H0: S8 * (0.3 * (H0 / 100)**2 / (ombh2 + omch2))**0.5"
    latex: \sigma_8
  omegam:
    latex: \Omega_\mathrm{m}
  H0: 70
  ombh2: 0.02254
  omch2: 0.11417
  ns: 0.97
  mnu: 0

sampler:
  imaster_like.GridScan:
    grid:
      S8: {min: 0.4, max: 1.2, step: 0.008}

output: chains/scan_harmonic

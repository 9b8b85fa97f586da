# The priors of the HSC Y1 band-power analysis (Hikage et al. 2019). As in priors_a.yaml, S8 stands in
# for ln As, so the run adds a prior 1/S8 and the limits of As.
S8:
  prior: {min: 0.1, max: 2}
  ref: {dist: norm, loc: 0.8, scale: 0.02}
  proposal: 0.015
  drop: true
  latex: S_8
omch2:
  prior: {min: 0.03, max: 0.7}
  ref: {dist: norm, loc: 0.1, scale: 0.015}
  proposal: 0.03
  latex: \Omega_\mathrm{c} h^2
ombh2:
  prior: {min: 0.019, max: 0.026}
  ref: {dist: norm, loc: 0.0225, scale: 0.001}
  proposal: 0.002
  latex: \Omega_\mathrm{b} h^2
H0:
  prior: {min: 60, max: 90}
  ref: {dist: norm, loc: 75, scale: 3}
  proposal: 6
  latex: H_0
ns:
  prior: {min: 0.87, max: 1.07}
  ref: {dist: norm, loc: 0.97, scale: 0.02}
  proposal: 0.05
  latex: n_\mathrm{s}
mnu: 0

sigma8:
  value: "lambda S8, ombh2, omch2, H0: S8 * (0.3 * (H0 / 100)**2 / (ombh2 + omch2))**0.5"
  latex: \sigma_8
omegam:
  latex: \Omega_\mathrm{m}
As:
  latex: A_\mathrm{s}

A_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0.5, scale: 0.3}
  proposal: 0.4
  latex: A_\mathrm{IA}
eta_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0, scale: 1}
  proposal: 1.5
  latex: \eta_\mathrm{IA}

dz_1: {prior: {dist: norm, loc: 0, scale: 0.0285}, proposal: 0.025, latex: \Delta z_1}
dz_2: {prior: {dist: norm, loc: 0, scale: 0.0135}, proposal: 0.012, latex: \Delta z_2}
dz_3: {prior: {dist: norm, loc: 0, scale: 0.0383}, proposal: 0.03, latex: \Delta z_3}
dz_4: {prior: {dist: norm, loc: 0, scale: 0.0376}, proposal: 0.03, latex: \Delta z_4}

# One error of the shear calibration for all bins, on top of their selection and responsivity biases.
delta_m: {prior: {dist: norm, loc: 0, scale: 0.01}, proposal: 0.01, drop: true, latex: \Delta m}
m_1: {value: "lambda delta_m: 0.0086 + delta_m", derived: false}
m_2: {value: "lambda delta_m: 0.0099 + delta_m", derived: false}
m_3: {value: "lambda delta_m: 0.0241 + delta_m", derived: false}
m_4: {value: "lambda delta_m: 0.0391 + delta_m", derived: false}

psf_alpha: {prior: {dist: norm, loc: 0.057, scale: 0.018}, proposal: 0.018, latex: '\alpha_\mathrm{PSF}'}
psf_beta: {prior: {dist: norm, loc: -1.22, scale: 0.74}, proposal: 0.7, latex: '\beta_\mathrm{PSF}'}

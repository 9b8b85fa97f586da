# The priors of the HSC Y1 correlation-function analysis (Hamana et al. 2020; Li, arXiv:2212.03257),
# apart from the means of m, which parts/hsc_y1_calibration.yaml adds.
#
# The prior is flat in ln As, but S8 is sampled, because its posterior is nearly Gaussian. At fixed
# other parameters ln As and ln S8 differ by a constant, so the run adds a prior 1/S8 and the limits of As.
S8:
  prior: {min: 0.1, max: 2}
  ref: {dist: norm, loc: 0.8, scale: 0.02}
  proposal: 0.015
  drop: true
  latex: S_8
omegac:
  prior: {min: 0.01, max: 0.9}
  ref: {dist: norm, loc: 0.27, scale: 0.03}
  proposal: 0.04
  drop: true
  latex: \Omega_\mathrm{c}
omegab:
  prior: {min: 0.038, max: 0.053}
  ref: {dist: norm, loc: 0.046, scale: 0.002}
  proposal: 0.004
  drop: true
  latex: \Omega_\mathrm{b}
H0:
  prior: {min: 64, max: 82}
  ref: {dist: norm, loc: 72, scale: 2}
  proposal: 4
  latex: H_0
ns:
  prior: {min: 0.87, max: 1.07}
  ref: {dist: norm, loc: 0.97, scale: 0.02}
  proposal: 0.05
  latex: n_\mathrm{s}
mnu: 0.06

ombh2:
  value: "lambda omegab, H0: omegab * (H0 / 100)**2"
  derived: false
omch2:
  value: "lambda omegac, H0: omegac * (H0 / 100)**2"
  derived: false
sigma8:
  value: "lambda S8, omegac, omegab, mnu, H0: S8 * (0.3 / (omegac + omegab + mnu / 93.04 / (H0 / 100)**2))**0.5"
  latex: \sigma_8
omegam:
  latex: \Omega_\mathrm{m}
As:
  latex: A_\mathrm{s}

A_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0.5, scale: 0.3}
  proposal: 0.3
  latex: A_\mathrm{IA}
eta_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0, scale: 1}
  proposal: 1.5
  latex: \eta_\mathrm{IA}

dz_1: {prior: {dist: norm, loc: 0, scale: 0.0374}, proposal: 0.03, latex: \Delta z_1}
dz_2: {prior: {dist: norm, loc: 0, scale: 0.0124}, proposal: 0.01, latex: \Delta z_2}
dz_3: {prior: {dist: norm, loc: 0, scale: 0.0326}, proposal: 0.03, latex: \Delta z_3}
dz_4: {prior: {dist: norm, loc: 0, scale: 0.0343}, proposal: 0.03, latex: \Delta z_4}
m_1: {prior: {dist: norm, loc: 0, scale: 0.01}, proposal: 0.01, latex: m_1}
m_2: {prior: {dist: norm, loc: 0, scale: 0.01}, proposal: 0.01, latex: m_2}
m_3: {prior: {dist: norm, loc: 0, scale: 0.01}, proposal: 0.01, latex: m_3}
m_4: {prior: {dist: norm, loc: 0, scale: 0.01}, proposal: 0.01, latex: m_4}

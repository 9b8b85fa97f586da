# Passed to CAMB for the training, as for the camb theory.
extra_args:
# Where fits are kept. Empty: imaster-like in $XDG_CACHE_HOME, or in ~/.cache.
cache_dir:
# CAMB runs to fit; a quarter as many more check the fit. Empty: 24 for each parameter that
# changes the transfer function.
training_points:
# Warn if the rms relative error of P(k) exceeds this on any of the checks.
tolerance: 0.003
# Evaluations per second.
speed: 2000
renames:
  omegabh2: ombh2
  omegach2: omch2
  omegal: omega_de
  omegak: omk
  yhe: YHe

# `energy_i` is not strictly proper: it never sees x1 and x2 together, so `rnorm` passes.
name: correlated_pair
repeats: 10
datasets: [correlated_pair]
imputers: [mice_norm_nob, rnorm]
scores:
  - energy_i
  - energy_i_star
  - energy_i_wide
  - dr_i
  - {use: full_information, label: full_information, scale: false}

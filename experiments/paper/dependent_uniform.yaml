# The uniform example with dependent columns, which breaks the assumption of `energy_i`.
name: dependent_uniform
repeats: 10
datasets: [dependent_uniform]
imputers: [dep_runif, runif, mice_norm_nob, mice_norm_predict, mice_cart, mice_rf, missforest]
scores:
  - energy_i
  - energy_i_star
  - energy_i_wide
  - {use: full_information, label: full_information, scale: false}

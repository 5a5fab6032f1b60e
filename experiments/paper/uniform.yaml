# The uniform example: `runif` is the truth, and `runifsq` what the complete rows suggest.
name: uniform
repeats: 10
datasets: [uniform]
imputers: [runif, runifsq, mice_norm_nob, mice_norm_predict, mice_cart, mice_rf, missforest]
scores:
  - energy_i
  - energy_i_star
  - energy_i_wide
  - {use: dr_i, label: dr_i fixed, columns: [x2, x3, x4, x5, x6]}
  - dr_i
  - {use: full_information, label: full_information, scale: false}

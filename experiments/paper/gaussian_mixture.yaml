# The Gaussian mixture: `mice_norm_nob` is the truth, and trees cannot extrapolate to the gaps.
name: gaussian_mixture
repeats: 10
datasets: [gaussian_mixture]
imputers: [mice_norm_nob, mice_norm_predict, mice_cart, mice_rf, missforest]
scores:
  - energy_i
  - energy_i_star
  - energy_i_wide
  - {use: dr_i, label: dr_i, projections: 200}
  - {use: full_information, label: full_information, scale: false}

# The choice of N: how many draws does the ranking need?
name: draws
repeats: 10
datasets: [uniform, gaussian_mixture]
imputers: [runif, runifsq, mice_norm_nob, mice_norm_predict, mice_cart, mice_rf, missforest]
scores:
  - {use: energy_i, grid: {draws: [5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100]}}
  - {use: full_information, label: full_information, scale: false}

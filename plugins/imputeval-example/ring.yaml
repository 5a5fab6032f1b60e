name: ring
repeats: 2
imputations: 3
datasets: [{use: ring, n: 300}]
missingness: [mcar, {use: detection_limit, column: x}]
imputers: [hot_deck, mice_norm, mean]
scores: [energy_i_wide, in_range, full_information]
tasks: [{use: column_mean, column: x}]

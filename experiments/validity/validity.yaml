# Do pooled 95% intervals hold the truth? docs/explanation/evidence/validity.md reports the result.
name: validity
seed: 1
repeats: 400
imputations: 5
sample: 400
plugins: [validity_designs.py]
datasets:
  # The designs on which mice_hybrid is meant to hold.
  - {use: population, label: "Straight, gaps in y", gaps: y, driven_by: [x, z]}
  - {use: population, label: "Straight, gaps in x", gaps: x, driven_by: [y, z]}
  - {use: population, label: Skewed x, x: skewed, gaps: x, driven_by: [y, z]}
  - {use: population, label: Binary x, x: binary, gaps: x, driven_by: [y, z]}
  - {use: population, label: Zero-inflated x, x: zero-inflated, gaps: x, driven_by: [y, z]}
  - {use: population, label: "Curve, gaps in y", term: square, gaps: y, driven_by: [x, z]}
  - {use: population, label: "Interaction, gaps in y", term: product, gaps: y, driven_by: [x, z]}
  # Harder ones: the column with gaps enters squared, or drives its own gaps.
  - {use: population, label: "Curve, gaps in x; x² by a rule", term: square, gaps: x,
     driven_by: [y, z], square_column: true, rules: ["x2 = x ** 2"]}
  - {use: population, label: Not at random, gaps: y, driven_by: [y]}
imputers: [mice_hybrid, mice_cart, mice_norm, mice_pmm, areg]
scores: []
tasks: [true_model]

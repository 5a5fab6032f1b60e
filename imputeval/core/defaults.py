"""The only place where the host names built-in components."""

SEED = 1
SCORE = "energy_i_wide"
MISSINGNESS = "mcar"
RANDOM_DRAWS = "mice_sample"
FILE_DATASET = "file"
IMPUTERS = (
    "mean",
    "mice_sample",
    "mice_norm_predict",
    "mice_norm_nob",
    "mice_norm",
    "mice_pmm",
    "mice_cart",
    "mice_rf",
    "missforest",
    "knn",
)
RANK_IMPUTATIONS = 3
RANK_MAX_ROWS = 20_000

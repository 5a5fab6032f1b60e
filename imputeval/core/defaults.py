"""The only place where the host names built-in components."""

SEED = 1
SCORE = "energy_i_wide"
FINISHED_SCORE = "dr_i"
ORACLE_SCORE = "full_information"
MISSINGNESS = "mcar"
RANDOM_DRAWS = "mice_sample"
FILE_DATASET = "file"
# The slowest first, so that workers finish together.
IMPUTERS = (
    "mice_xgboost",
    "missforest",
    "knn",
    "mice_rf",
    "mice_hybrid",
    "mice_cart",
    "mice_pmm",
    "mice_norm",
    "mice_norm_nob",
    "mice_norm_predict",
    "mice_sample",
    "mean",
)
# These join the default imputers on wide tables only.
WIDE_IMPUTERS = ("low_rank",)
# These are left out on a wide table with more incomplete columns than this. At its limit, each
# takes roughly ten seconds for one imputation of 100 rows.
MOST_INCOMPLETE_COLUMNS = {
    "mice_xgboost": 500,
    "missforest": 500,
    "mice_hybrid": 2000,
    "mice_rf": 4000,
}
# Rough relative times, for the estimate of the time left until an imputer has been timed.
IMPUTER_COSTS = {"mice_xgboost": 5.0, "missforest": 6.0, "mice_sample": 0.1, "mean": 0.1}
PREDICTION_SCORE = "prediction"
# Random variation in the fills only makes predictions worse, so these fill with expected values.
# Each is fitted in every fold, so the forest is a small one.
PREDICTION_IMPUTERS = (
    "{use: missforest, trees: 25, sweeps: 3}",
    "knn",
    "mice_norm_predict",
    "mean",
)
# These join the default imputers when the table has a time.
TIME_IMPUTERS = ("autoregression", "interpolate", "locf")
RANK_IMPUTATIONS = 3
RANK_MAX_ROWS = 20_000
FORMULA_TASK = "regression"
IMITATION = "imitate"
POOLABLE_IMPUTER = "mice_hybrid"
MODEL_IMPUTER = "compatible"
SERIES_IMPUTER = "autoregression"
LAYOUT_IMPUTATIONS = 20
REFERENCE_IMPUTER = "mice_cart"
BENCHMARK_SUITE = "textbook_1.yaml"
BENCHMARK_RIVALS = ("mice_cart", "mice_xgboost", "mice_rf", "mice_pmm", "mice_hybrid")
BENCHMARK_NAME = "textbook-1"
BALANCED = "balanced"

"""The four nuisance learners of the paper's 401(k) study, with its settings.

Those were tuned on 9,915 rows and 9 covariates. With fewer rows a tree may split smaller nodes, and
with more covariates a forest tries more of them at each split.
"""

from typing import Any, Literal, TypeAlias

import numpy as np

from imputeval.core.protocols import Array

Learner: TypeAlias = Literal["lasso", "forest", "tree", "boosting"]
Role: TypeAlias = Literal["outcome", "treatment"]

# ranger's max.depth, mtry (the covariates tried at each split) and min.node.size.
_FOREST = {"outcome": (7, 3, 3), "treatment": (5, 4, 7)}
# rpart's cp (the complexity parameter) and minsplit (the smallest node that may be split).
_TREE = {"outcome": (0.0047, 203), "treatment": (0.0042, 104)}
_BOOSTING_ROUNDS = {"outcome": 35, "treatment": 34}
_FOREST_TREES = 100
_STUDY_COVARIATES = 9
_SMALLEST_MIN_SPLIT = 40  # a finer tree overfits the treatment, biasing the effect toward 0


def nuisance_model(
    learner: Learner, role: Role, x: Array, y: Array, seed: int, *, classify: bool
) -> Any:
    if learner == "lasso":
        return _lasso(seed, classify)
    if learner == "forest":
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        depth, mtry, node_size = _FOREST[role]
        return (RandomForestClassifier if classify else RandomForestRegressor)(
            _FOREST_TREES,
            max_depth=depth,
            max_features=min(max(mtry, mtry * x.shape[1] // _STUDY_COVARIATES), x.shape[1]),
            min_samples_split=node_size + 1,  # ranger's node size bounds the parent, not the leaf
            random_state=seed,
        )
    if learner == "tree":
        from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

        cp, min_split = _TREE[role]
        min_split = min(min_split, max(len(y) // 8, _SMALLEST_MIN_SPLIT))
        # cp is relative to the root's impurity. For 0s and 1s, Gini's is twice the variance.
        root_impurity = float(np.var(y)) * (2 if classify else 1)
        return (DecisionTreeClassifier if classify else DecisionTreeRegressor)(
            ccp_alpha=cp * root_impurity,
            min_samples_split=min_split,
            min_samples_leaf=round(min_split / 3),  # rpart's default
            random_state=seed,
        )
    from xgboost import XGBClassifier, XGBRegressor

    return (XGBClassifier if classify else XGBRegressor)(
        n_estimators=_BOOSTING_ROUNDS[role], learning_rate=0.1, n_jobs=1, random_state=seed
    )


def _lasso(seed: int, classify: bool) -> Any:
    from sklearn.linear_model import LassoCV, LogisticRegressionCV
    from sklearn.model_selection import KFold
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    folds = KFold(5, shuffle=True, random_state=seed)
    if not classify:
        return make_pipeline(StandardScaler(), LassoCV(cv=folds, max_iter=10_000))
    model = LogisticRegressionCV(
        Cs=np.logspace(-3, 0, 4),
        cv=folds,
        l1_ratios=(1.0,),
        solver="liblinear",
        tol=1e-3,
        scoring="neg_log_loss",
        random_state=seed,
        use_legacy_attributes=False,
    )
    return make_pipeline(StandardScaler(), model)

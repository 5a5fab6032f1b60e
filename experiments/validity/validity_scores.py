"""Score the imputers of validity.yaml on its first 20 repeats. The argument is the runs' folder."""

import sys
from pathlib import Path

import yaml

import imputeval

if __name__ == "__main__":
    here = Path(__file__).parent
    study = yaml.safe_load((here / "validity.yaml").read_text(encoding="utf-8"))
    changes = {
        "name": "validity_scores",
        "plugins": [str(here / name) for name in study["plugins"]],
        "repeats": 20,
        "imputations": 1,
        "scores": ["energy_i_wide", "energy_i", "masked_rmse", "full_information"],
        "tasks": [],
    }
    imputeval.run(study | changes, out=Path(sys.argv[1], "validity_scores"))

"""Prints the CPU seconds of compatible imputations of a file, as smcfcs.R does for R."""

import sys
import time

import pandas as pd

import imputeval

if __name__ == "__main__":
    path, formula, count = sys.argv[1:]
    table, spec = pd.read_csv(path), {"use": "compatible", "formula": formula}
    imputeval.impute(table[:200], spec, jobs=1)  # imports are not timed
    start = time.process_time()
    imputeval.impute(table, spec, imputations=int(count), jobs=1)
    print(f"{time.process_time() - start:.2f}")

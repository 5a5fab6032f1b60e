"""Reading the run directories of earlier formats. The files on disk are left as they are.

A migrated manifest keeps its `format_version`, as format 1 is summarised with its own formulas.
Notes need no migration here: `notes_from_json` also reads the bare sentences of formats 1 and 2.
"""

from typing import Any

from imputeval.experiment.run_kind import RunKind

_FORMAT_2_BENCHMARK_NAME = "textbook-1"


def migrated(manifest: dict[str, Any]) -> dict[str, Any]:
    if manifest["format_version"] <= 1:
        manifest = _from_1_to_2(manifest)
    if manifest["format_version"] <= 2:
        manifest = _from_2_to_3(manifest)
    return manifest


def _from_1_to_2(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had no `sample`, and did not record whether an imputer is poolable."""
    config = manifest["config"]
    imputers = [{"poolable": None, **entry} for entry in config["imputers"]]
    return {**manifest, "config": {"sample": None, **config, "imputers": imputers}}


def _from_2_to_3(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 2 gave benchmarks and rehearsals the kind `run`. Their names tell them apart."""
    kind, name = manifest["kind"], manifest["config"]["name"]
    if kind == RunKind.STUDY and name == _FORMAT_2_BENCHMARK_NAME:
        kind = RunKind.BENCHMARK
    elif kind == RunKind.STUDY and name.endswith(": rehearsal"):
        kind = RunKind.REHEARSAL
    return {**manifest, "kind": kind}

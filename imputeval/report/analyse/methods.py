"""A paragraph for a paper's methods section, made from the record of what was run."""

from collections.abc import Iterator, Mapping
from typing import Any

from imputeval.core.errors import plural
from imputeval.core.protocols import LOG_RATIOS
from imputeval.report.analyse import references
from imputeval.report.analyse.summary import shift_sentences
from imputeval.report.render.table import in_words
from imputeval.summaries.pooling_notes import failed_fits
from imputeval.summaries.run_summary import RunSummary

_MAX_NAMED = 30
# A docstring starts with a command. After one of these verbs, it can be made a statement.
_THIRD_PERSON = {"Fill": "fills", "Draw": "draws", "Impute": "imputes", "Carry": "carries"}


def methods_paragraph(summary: RunSummary) -> str:
    if not summary.estimates["imputations"].any() or summary.collected.unfinished:
        return ""
    parts = (_gaps, _imputation, _pooling, _checks)
    sentences = [sentence for part in parts for sentence in part(summary)]
    return " ".join([*sentences, "References:", *_references(summary)])


def _gaps(summary: RunSummary) -> Iterator[str]:
    record = summary.plan.analysis
    rows, complete = record.rows, record.complete_cases
    dataset = summary.plan.datasets[0]
    if record.added_rows:
        yield (
            f"We added {plural(record.added_rows, 'row')} of missing values, for the times at "
            "which nothing was recorded."
        )
    if record.outside_subset:
        yield (
            f"All {dataset['rows']:,} rows informed the imputation, and the model was fitted to a "
            "subset."
        )
    if record.without_cluster:
        yield f"We left out {plural(record.without_cluster, 'row')} whose cluster was not recorded."
    if record.unfilled:
        yield f"We left out {plural(record.unfilled, 'row')} with a gap that we did not impute."
    explained = record.outside_subset + record.without_cluster + record.unfilled
    if left_out := dataset["rows"] - explained - rows:
        yield f"We left out {plural(left_out, 'row')} where a variable of the model did not apply."
    shares = [f"{name} ({gaps / rows:.1%})" for name, gaps in record.gaps.items()]
    where = f"; values were missing in {in_words(shares, _MAX_NAMED)}" if shares else ""
    share = complete / rows
    yield f"Of {rows:,} rows, {complete:,} ({share:.1%}) were complete for the model{where}."


def _imputation(summary: RunSummary) -> Iterator[str]:
    manifest = summary.plan.manifest
    config, record = manifest["config"], summary.plan.analysis
    finished = summary.plan.finished
    for label, count in finished.items():
        yield f"We took {plural(count, 'imputation')} from {label}, made by another program."
    methods = [_method(e, summary) for e in config["imputers"] if e["label"] not in finished]
    if not methods:
        return
    yield (
        f"Assuming that values were missing at random, we used multiple imputation. We made "
        f"{plural(config['imputations'], 'imputation')} with {in_words(methods)} "
        f"in imputeval {manifest['versions']['imputeval']} (seed {config['seed']})."
    )
    for entry in config["imputers"]:
        if entry["label"] not in finished:
            yield from _description(entry)
    variables = [column["name"] for column in manifest["data"][0]["profile"]["columns"]]
    yield (
        f"The imputation drew on {plural(len(variables), 'variable')}: "
        f"{in_words(variables, _MAX_NAMED)}."
    )
    if choice := record.choice:
        yield (
            f"This method had the best {choice.score} score on the incomplete table among "
            f"{in_words(choice.candidates)}."
        )
    listed = manifest["data"][0]["rules"]["rules"]
    if rules := [rule["text"] for rule in listed if rule["declared"] or rule["relates"]]:
        yield f"Imputed values were bound by these rules: {in_words(rules)}."
    if record.group and record.time:
        yield (
            f"Rows with the same {record.group} were imputed together, as repeated measurements "
            f"in the order of {record.time}."
        )
    elif record.group:
        yield f"Rows with the same {record.group} were imputed as a group."
    elif record.time:
        yield f"The rows were imputed as a series in the order of {record.time}."
    if pilot := record.pilot:
        followed = pilot.needed == config["imputations"]
        asked = "" if followed else f", which asked for {pilot.needed}"
        yield (
            "The number of imputations was guided by the two-stage rule of von Hippel (2020)"
            f"{asked}: the largest fraction of missing information in a pilot of "
            f"{pilot.imputations} was {pilot.fmi:.2f}."
        )


def _method(imputer: Mapping[str, Any], summary: RunSummary) -> str:
    chains = summary.collected.traces.get(imputer["label"], {})
    sweeps = max((len(chain) for column in chains.values() for chain in column), default=0)
    label = str(imputer["label"])
    return f"{label} (chained equations, {sweeps} sweeps)" if sweeps > 1 else label


def _description(imputer: Mapping[str, Any]) -> Iterator[str]:
    verb, _, rest = imputer["summary"].replace("`", "").partition(" ")
    if verb in _THIRD_PERSON:
        yield f"The method {imputer['label']} {_THIRD_PERSON[verb]} {rest}."
    elif verb:
        yield f'The method {imputer["label"]} is described as "{verb} {rest}".'


def _pooling(summary: RunSummary) -> Iterator[str]:
    task = summary.plan.entries("tasks")[0]
    options = ", ".join(f"{name}: {value}" for name, value in task["options"].items())
    named = f"{task['use']} ({options})" if options else task["use"]
    model = task["summary"] or f"the analysis {named}"
    yield (
        f"On each completed table we ran {model}. We combined the estimates by Rubin's rules "
        "(Rubin, 1987), with the degrees of freedom of Barnard and Rubin (1999)."
    )
    kinds = set(summary.estimates.get("kind", ()))
    if ratios := [f"{kind.removeprefix('log ')}s" for kind in LOG_RATIOS if kind in kinds]:
        yield f"{in_words(ratios).capitalize()} were pooled on the log scale."
    if "variance" in kinds:
        yield "Variances were pooled on the log scale, unless they were near 0."
    if _has_tests(summary):
        yield (
            "Terms with several coefficients were tested by the pooled Wald test (Li, Raghunathan "
            "and Rubin, 1991), with the degrees of freedom of Reiter (2007)."
        )
    if _has_r_squared(summary):
        yield "R² was pooled by Fisher's z transformation (Harel, 2009)."
    if failed := failed_fits(summary.plan, summary.collected.tasks):
        counts = [f"{count} by {name}" for name, count in failed.items()]
        yield f"Imputations without a fit were left out: {in_words(counts)}."
    if improper := [e["label"] for e in summary.plan.entries("imputers") if not e["poolable"]]:
        yield (
            f"The imputations of {in_words(improper)} are not known to reflect their model's "
            "uncertainty, so their intervals may be too narrow."
        )


def _has_tests(summary: RunSummary) -> bool:
    return bool(summary.tests["p"].notna().any())


def _has_r_squared(summary: RunSummary) -> bool:
    return any(fit.get("r_squared") for own in summary.collected.fits.values() for fit in own)


def _references(summary: RunSummary) -> Iterator[str]:
    cited = [references.RUBIN, references.BARNARD_RUBIN]
    cited += [references.LI, references.REITER] if _has_tests(summary) else []
    cited += [references.HAREL] if _has_r_squared(summary) else []
    cited += [references.VON_HIPPEL] if summary.plan.analysis.pilot else []
    yield from sorted(cited, key=str.lower)
    for imputer in summary.plan.entries("imputers"):
        if reference := imputer.get("reference"):
            yield f"For {imputer['label']}: {reference}"


def _checks(summary: RunSummary) -> Iterator[str]:
    if column := summary.plan.analysis.shifted:
        shifts = [f"{task['shift']:g}" for task in summary.plan.entries("tasks")[1:]]
        yield (
            "To see how much rests on missingness at random, we added "
            f"{in_words(shifts or ['0'])} to the imputed values of {column}."
        )
        yield from shift_sentences(summary)
    if summary.rehearsal is not None:
        config, figures = summary.rehearsal.plan.config, summary.rehearsal.validity
        imputed = figures["imputer"].isin(summary.plan.labels("imputers"))
        own = figures.loc[imputed, "coverage"].dropna()
        if len(own):
            yield (
                f"In {config['repeats']} samples of {config['sample']:,} complete rows that were "
                f"given gaps like the real ones, pooled 95% intervals held the complete rows' "
                f"estimate in {own.min():.0%} to {own.max():.0%} of the samples."
            )

"""A paragraph for a paper's methods section, made from the record of what was run."""

from collections.abc import Iterator, Mapping
from typing import Any

from imputeval.core.errors import plural
from imputeval.report.analyse.summary import shift_sentences
from imputeval.report.render.table import in_words
from imputeval.summaries.run_summary import RunSummary


def methods_paragraph(analysis: RunSummary) -> str:
    if not analysis.estimates["imputations"].any() or analysis.collected.unfinished:
        return ""
    parts = (_gaps, _imputation, _pooling, _checks)
    return " ".join(sentence for part in parts for sentence in part(analysis))


def _gaps(analysis: RunSummary) -> Iterator[str]:
    record = analysis.plan.analysis
    rows, whole = record.rows, record.complete_cases
    shares = [f"{name} ({gaps / rows:.1%})" for name, gaps in record.gaps.items()]
    if left_out := analysis.plan.manifest["data"][0]["rows"] - rows:
        yield f"We left out {plural(left_out, 'row')} where a variable of the model did not apply."
    where = f"; values were missing in {in_words(shares)}" if shares else ""
    yield f"Of {rows:,} rows, {whole:,} ({whole / rows:.1%}) were complete for the model{where}."


def _imputation(analysis: RunSummary) -> Iterator[str]:
    manifest = analysis.plan.manifest
    config, record = manifest["config"], analysis.plan.analysis
    methods = [_method(entry, analysis) for entry in config["imputers"]]
    yield (
        f"Assuming that values were missing at random, we made "
        f"{plural(config['imputations'], 'imputation')} with {in_words(methods)} "
        f"in imputeval {manifest['versions']['imputeval']} (seed {config['seed']}), from a table "
        f"of {plural(manifest['data'][0]['columns'], 'variable')}."
    )
    if choice := record.choice:
        yield (
            f"This method had the best {choice.score} score on the incomplete table among "
            f"{in_words(choice.candidates)}."
        )
    listed = manifest["data"][0]["rules"]["rules"]
    if rules := [rule["text"] for rule in listed if rule["declared"] or rule["relates"]]:
        yield f"Imputed values were bound by these rules: {in_words(rules)}."
    if record.group:
        yield f"Rows with the same {record.group} were imputed as a group."
    if pilot := record.pilot:
        bounded = (
            "" if pilot.needed == config["imputations"] else f", which asked for {pilot.needed}"
        )
        yield (
            "The number of imputations was guided by the two-stage rule of von Hippel (2020)"
            f"{bounded}: the largest fraction of missing information in a pilot of "
            f"{pilot.imputations} was {pilot.fmi:.2f}."
        )


def _method(imputer: Mapping[str, Any], analysis: RunSummary) -> str:
    chains = analysis.collected.traces.get(imputer["label"], {})
    sweeps = max((len(chain) for column in chains.values() for chain in column), default=0)
    summary = imputer["summary"]
    details = [summary[:1].lower() + summary[1:]] * bool(summary)
    details += [f"chained equations, {sweeps} sweeps"] * (sweeps > 1)
    return f"{imputer['label']} ({'; '.join(details)})" if details else str(imputer["label"])


def _pooling(analysis: RunSummary) -> Iterator[str]:
    task = analysis.plan.entries("tasks")[0]
    options = ", ".join(f"{name}: {value}" for name, value in task["options"].items())
    model = task["summary"] or f"the analysis {task['use']}" + f" ({options})" * bool(options)
    yield (
        f"We ran {model} on each completed table, and combined the estimates by "
        "Rubin's rules (Rubin, 1987) with the degrees of freedom of Barnard and Rubin (1999)."
    )
    if lost := analysis.failed_fits:
        counts = [f"{count} by {name}" for name, count in lost.items()]
        yield f"Imputations without a fit were left out: {in_words(counts)}."
    if unfit := [e["label"] for e in analysis.plan.entries("imputers") if not e["poolable"]]:
        yield (
            f"The imputations of {in_words(unfit)} are not known to reflect their model's "
            "uncertainty, so their intervals may be too narrow."
        )


def _checks(analysis: RunSummary) -> Iterator[str]:
    if column := analysis.plan.analysis.shifted:
        shifts = [f"{task['shift']:g}" for task in analysis.plan.entries("tasks")[1:]]
        yield (
            "To see how much rests on missingness at random, we added "
            f"{in_words(shifts or ['0'])} to the imputed values of {column}."
        )
        yield from shift_sentences(analysis)
    if analysis.rehearsal is not None:
        config, figures = analysis.rehearsal.plan.manifest["config"], analysis.rehearsal.validity
        own = figures[figures["imputer"].isin(analysis.plan.labels("imputers"))][
            "coverage"
        ].dropna()
        if len(own):
            yield (
                f"In {config['repeats']} samples of {config['sample']:,} complete rows that were "
                f"given gaps like the real ones, pooled 95% intervals held the complete rows' "
                f"estimate in {own.min():.0%} to {own.max():.0%} of the samples."
            )

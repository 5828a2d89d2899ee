"""A comparison in plain words. It is plain text, to be escaped before it goes into markup."""

import numpy as np
import xarray as xr

import lesc_core as lesc

from .labels import (
    events_label,
    format_estimate,
    format_interval,
    format_value,
    is_simulated,
    method_of,
    percent,
)
from .sentences import caution_sentence, measure_name, share_of_places


def comparison_sentences(result: xr.Dataset, names: tuple[str, str], step: str) -> list[str]:
    """How the second dataset's events differ from the first's, over a map or at one cell."""
    describe = _compare_maps if result["theta_ratio"].ndim else _compare_site
    sentences = describe(result, names, events_label(result, step))
    sentences.append(caution_sentence(result["flags_a"].values | result["flags_b"].values))
    return list(
        filter(None, [*sentences, "Simulated data are involved." if is_simulated(result) else ""])
    )


def comparison_sentence(
    result: xr.Dataset, names: tuple[str, str] = ("A", "B"), step: str = "days"
) -> str:
    return " ".join(comparison_sentences(result, names, step))


def _compare_maps(result: xr.Dataset, names: tuple[str, str], events: str) -> list[str]:
    first, second = names
    ratio = result["theta_ratio"].values
    if not np.isfinite(ratio).any():
        return ["No place has a finite size in both datasets, so there is nothing to compare."]
    median = format_value(np.median(ratio[np.isfinite(ratio)]), "theta_ratio")
    sentences = [
        f"For {events}, {measure_name(result)} in {second} is {median} times that in {first} "
        "(median over the map)."
    ]
    for name, neutral, claim, words, no_claim in (
        ("theta_ratio", 1, f"Events in {second} are", ("larger", "smaller"), "The size of events"),
        ("beta_difference", 0, f"Rarer events in {second} shrink", ("faster", "more slowly"), "β"),
    ):
        if not (tested := result[f"{name}_lower"].notnull().values).any():
            continue
        differs = result[f"{name}_significant"].values[tested] == 1
        above = result[name].values[tested] > neutral
        findings = [
            f"{word} at {share_of_places(differs & side)}"
            for word, side in zip(words, (above, ~above), strict=True)
            if (differs & side).any()
        ]
        finding = f"{claim} significantly {' and '.join(findings)}."
        sentences.append(finding if findings else f"{no_claim} differs significantly nowhere.")
    if len(sentences) == 1:
        return [*sentences, "Without intervals, it is open whether the two differ."]
    method = method_of(result)
    chance = f"By chance alone, up to {percent(1 - method.confidence)} of places would differ."
    # Beside the first finding, so that no excerpt has the one without the other.
    sentences[1] += (
        " The false discovery rate is controlled." if method.significance == "fdr" else f" {chance}"
    )
    return sentences


def _compare_site(result: xr.Dataset, names: tuple[str, str], events: str) -> list[str]:
    first, second = names
    sentences = [
        f"For {events} here, {measure_name(result)} is {format_estimate(result, 'theta_a')} in {first} "
        f"and {format_estimate(result, 'theta_b')} in {second}."
    ]
    flags = lesc.Flag(int(result["flags_a"]) | int(result["flags_b"]))
    doubtful = lesc.Flag.UNRELIABLE_INTERVAL in flags
    for name, neutral, label, verb, words, doubt in (
        ("theta_ratio", 1, "ratio", "are", ("smaller", "larger"), "in size"),
        ("beta_difference", 0, "difference in β", "shrink",
         ("more slowly with rarity", "faster with rarity"), "in how events change with rarity"),
    ):  # fmt: skip
        if not (interval := format_interval(result, name)):
            continue
        evidence = f"({label} {format_value(float(result[name]), name)}, interval {interval})"
        if result[f"{name}_significant"] == 1:
            verb = f"may {verb.replace('are', 'be')}" if doubtful else verb
            word = words[bool(result[name] > neutral)]
            sentences.append(f"Events in {second} {verb} {word} {evidence}.")
        else:
            sentences.append(f"No difference {doubt} is established {evidence}.")
    return sentences

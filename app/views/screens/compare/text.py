"""What the Compare screen says, as markup with users' text escaped."""

from html import escape

import xarray as xr

from lesc_core.reading import cautions_of

from .... import exports
from ....plots.comparison import SIDES
from ....questions.comparison import ComparisonAnswer
from ....wording import comparisons, labels, titles
from ...widgets import parts


def verdict(answer: ComparisonAnswer) -> str:
    result = answer.result
    said = comparisons.verdict(result, answer.given_names, answer.step)
    badge = parts.SIMULATED_BADGE if labels.is_simulated(result) else ""
    first, second = map(escape, answer.headings)
    # A's cautions about its reading are above the screen already.
    of_b = cautions_of(result.attrs | {"lesc_notes": "", "lesc_notes_a": ""})
    warnings = "".join(f'<p role="alert"><b>{escape(one)}</b></p>' for one in of_b)
    size, caution, more = map(escape, (said.evidence, said.caution, " ".join(said.more)))
    return (
        f"<h1>{escape(said.headline)}{badge}</h1>"
        f'<p class="small">{first} against {second} · {escape(titles.title(result))}</p>'
        f'<p>{size}</p>{warnings}<p class="caution">{caution}</p>'
        f"<details><summary>Details</summary><p>{more}</p></details>"
    )


def refusal(reason: str, title: str = "These two cannot be compared") -> str:
    return f'<h2>{title}</h2><p role="alert">{escape(reason)}</p>'


def site_numbers(answer: ComparisonAnswer) -> str:
    story = answer.site_story(answer.given_names)
    assert answer.site and story
    site = answer.site.result

    def cell(value: str, interval: str) -> str:
        return f'<b>{escape(value)}</b><br><span class="small">{escape(interval)}</span>'

    def of_side(name: str) -> str:
        value, interval = labels.figure(site, name)
        return cell(labels.at_least(site, name) + value, interval)

    def of_both(name: str) -> str:
        value, interval = comparisons.difference_figure(site, name)
        return cell(
            f"{value}×" if name == "theta_ratio" and value[-1].isdigit() else value, interval
        )

    names = ["theta", "beta"] if labels.has_fit(site) else ["theta"]
    rows = [
        (escape(called), *(of_side(name + side) for name in names))
        for called, side in zip(answer.given_names, SIDES, strict=True)
    ]
    differences = ["theta_ratio", "beta_difference"][: len(names)]
    against = "{1} against {0}".format(*answer.given_names)
    rows.append((escape(against), *(of_both(name) for name in differences)))
    findings = " ".join(story.details)
    header = ["", escape(_size_heading(site, answer.given_names[0])), "β"][: 1 + len(names)]
    return f"{parts.table(header, rows)}<p>{escape(findings)}</p>"


def how_compared(answer: ComparisonAnswer, is_smoothed: bool) -> str:
    sides = zip(answer.headings, SIDES, strict=True)
    notes = [
        *(f"{name} · {titles.title(answer.result, side)}." for name, side in sides),
        *answer.notes,
    ]
    if is_smoothed:
        notes.append("Both sides are unsmoothed.")
    return (
        "<h2>How the two were compared</h2>"
        f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>"
        f'<p class="small">{escape(answer.credit)}</p>'
        f"{parts.code(exports.command_line(answer), 'shell')}"
    )


def _size_heading(site: xr.Dataset, first: str) -> str:
    measure = labels.measure_label(site.attrs["coefficient"])
    if not comparisons.is_at_thresholds_of_a(site):
        return measure
    return f"{measure} at {labels.belonging_to(first, 'threshold')}"

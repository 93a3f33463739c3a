"""How a run went, in words."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.monitor import NO_MEASUREMENT
from estimator_nodes.offline.evaluation import Errors
from estimator_nodes.offline.report.time_plots import normalized_sizes
from estimator_nodes.offline.summary import Run
from estimator_nodes.offline.tables import length, share
from estimator_nodes.offline.trail import Trail

TONES = ("good", "mixed", "bad")
_ALIKE = 1.05  # errors closer than this differ by chance


class Finding(NamedTuple):
    tone: str
    text: str


class Assessment(NamedTuple):
    tone: str
    headline: str
    findings: Sequence[Finding]


def judge(run: Run) -> Assessment:
    if not len(run.trail):
        errors = [Finding("bad", each.text) for each in run.summary.warnings if each.level != "info"]
        return Assessment("bad", "No estimate came out.", errors)
    state, tracking = _tracking(run)
    findings = [tracking]
    if run.errors is None:
        headline = f"{state}. There is no truth to check it against."
    else:
        claim, honesty = _honesty(run.errors)
        headline = f"{state}, {length(run.errors.figures()['rmse'])} from the truth, {claim}."
        findings += [_worst(run.trail, run.errors), honesty]
    findings += [*_sensors(run), *_troubles(run)]
    return Assessment(_worst_tone(findings), headline, findings)


def judge_together(runs: Sequence[Run], verdicts: Sequence[Assessment]) -> Assessment:
    findings = [_in_brief(run.label, verdict) for run, verdict in zip(runs, verdicts, strict=True)]
    scored = sorted((run.errors.figures()["rmse"], run.label) for run in runs if run.errors is not None)
    best = [label for rmse, label in scored if rmse <= _ALIKE * scored[0][0]]
    if len(scored) < 2:
        good = sum(each.tone == "good" for each in verdicts)
        headline = f"{good} of {len(runs)} runs show no trouble. Ranking them needs the truth."
    elif len(best) == len(scored):
        headline = f"All are about as accurate: {length(scored[0][0])} from the truth at best."
    else:
        least, (most, worst) = scored[0][0], scored[-1]
        closest = best[0] if len(best) == 1 else f"a tie of {len(best)} runs"
        headline = (
            f"Closest to the truth is {closest}, at {length(least)}; furthest is {worst}, at {length(most)}."
        )
    return Assessment(_worst_tone(findings), headline, findings)


def judge_stack(runs: Sequence[Run], verdicts: Sequence[Assessment]) -> Assessment:
    """Its nodes are no rivals. The last one's estimate is the result."""
    findings = [_in_brief(run.label, verdict) for run, verdict in zip(runs, verdicts, strict=True)]
    return Assessment(_worst_tone(findings), verdicts[-1].headline, findings)


def _in_brief(label: str, verdict: Assessment) -> Finding:
    gravest = [each.text for each in verdict.findings if each.tone == verdict.tone != "good"]
    return Finding(verdict.tone, " ".join([f"{label}: {verdict.headline}", *gravest[:1]]))


def _worst_tone(findings: Sequence[Finding]) -> str:
    return max((finding.tone for finding in findings), key=TONES.index)


def _tracking(run: Run) -> tuple[str, Finding]:
    """The start of the headline, and the detail."""
    trail, longest = run.trail, max(run.summary.lapses, key=lambda each: each.duration, default=None)
    why = f" The longest lapse: {longest.reason}." if longest else ""
    tracking, times = trail.statuses == "tracking", trail.times - trail.times[0]
    if not tracking.any():
        return "Never tracking", Finding(
            "bad", f"The status was never tracking; it ended as {trail.statuses[-1]}.{why}"
        )
    first = int(np.argmax(tracking))
    found = f"Tracking began after {times[first]:.1f} s and" if first else "Tracking"
    if tracking[first:].all():
        state = "Tracking throughout" if times[first] < 1 else f"Tracking after {times[first]:.0f} s"
        return state, Finding("good", f"{found} held to the end, at {times[-1]:,.0f} s.")
    names, counts = np.unique(trail.statuses[first:][~tracking[first:]], return_counts=True)
    rest = " and ".join(f"{name} for {share(n / len(trail))}" for name, n in zip(names, counts, strict=True))
    lapse = times[first + int(np.argmin(tracking[first:]))]
    text = f"{found} first lapsed at {lapse:,.1f} s. From then on, the status was {rest} of the run.{why}"
    if trail.statuses[-1] == "lost":
        return "Lost at the end", Finding("bad", text)
    tone = "good" if tracking[first:].mean() > 0.98 and "lost" not in names else "mixed"
    return f"Tracking for {share(float(tracking.mean()))} of the run", Finding(tone, text)


def _worst(trail: Trail, errors: Errors) -> Finding:
    distances = errors.distances
    when = errors.times[np.argmax(distances)] - trail.times[0]
    text = (
        f"Half the errors are under {length(np.median(distances))}. The largest is {length(distances.max())}"
    )
    return Finding("good", f"{text}, at {when:,.0f} s.")


def _honesty(errors: Errors) -> tuple[str, Finding]:
    """The end of the headline, and the detail."""
    if not errors.has_covariance:
        return "with no covariance", Finding("good", "It states no covariance, so there is none to judge.")
    nees = float(np.mean(errors.nees))
    ratio = max(nees / errors.dimensions, 1e-12)
    figure = f"NEES {nees:.3g}, where {errors.dimensions} is ideal"
    advice = "`estimator tune` can fit the noise."
    if ratio > 2:
        text = f"Errors are {math.sqrt(ratio):.3g} times what the covariance claims ({figure}). {advice}"
        return "but too sure of itself", Finding("bad" if ratio > 10 else "mixed", text)
    if ratio < 1 / 3:
        text = f"The covariance claims errors {ratio**-0.5:.3g} times the real ones ({figure}). {advice}"
        return "but too unsure of itself", Finding("mixed", text)
    return "with an honest covariance", Finding("good", f"The covariance matches the errors ({figure}).")


def _sensors(run: Run) -> Iterator[Finding]:
    for longest, group in run.summary.by_cause():
        if longest.status == "doubted":
            duration = sum(each.duration for each in group)
            text = f"{longest.reason} was doubted for {duration:,.1f} s, first at {group[0].start:,.1f} s."
            yield Finding("mixed", text)
    for topic, record in run.summary.inputs.items():
        reasons = {reason: count for reason, count in record.rejected.items() if reason != NO_MEASUREMENT}
        if (rejected := sum(reasons.values())) > 0.1 * (rejected + record.used):
            reason = max(reasons, key=reasons.__getitem__)
            part = share(rejected / (rejected + record.used))
            yield Finding("mixed", f"{part} of {topic} was rejected, mostly as: {reason}.")
    for topic, rows in run.innovations.items():
        if (size := float(np.median(normalized_sizes(rows)))) > 2:
            yield Finding("mixed", f"{topic} is typically {size:.2g}σ from what the filter expects.")


def _troubles(run: Run) -> Iterator[Finding]:
    if run.summary.partial:
        yield Finding("mixed", "The result is partial: some of the bag could not be read.")
    for level, tone in (("error", "bad"), ("warning", "mixed")):
        if count := sum(each.level == level for each in run.summary.warnings):
            yield Finding(tone, f"{count} {level}{'s are' if count > 1 else ' is'} listed below.")

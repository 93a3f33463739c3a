"""Naming the sensors that disagree with the others, and saying how and when."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from estimator_nodes.core.survey.cross_check import CrossCheck
from estimator_nodes.core.survey.regression import ENOUGH, Cause, Comparison
from estimator_nodes.core.survey.series import TICK, Quantity, Series, runs
from estimator_nodes.core.survey.streams import Remark
from estimator_nodes.core.survey.survey import Survey

_SKIDDING = 1.33  # a gain that is worth a word
_MOST_STRETCHES = 4  # that are listed

_Finding = tuple[Sequence[str], Remark]  # with the topics that it is about


def check_agreement(survey: Survey) -> Iterator[Remark]:
    """Topics that the survey has dropped serve only to judge the others."""
    verdict = survey.cross_check
    passing = (
        each for quantity in (Quantity.VELOCITY, Quantity.TURN) for each in _passing(verdict, quantity)
    )
    for topics, remark in (*_lasting(verdict), *_steady(verdict), *_stuck(verdict), *passing):
        if any(topic in survey.topics for topic in topics):
            yield remark


def _lasting(verdict: CrossCheck) -> Iterator[_Finding]:
    for fault in verdict.faults.values():
        series, (cause, mistake) = fault.series, fault.explanation
        is_sway = series.quantity is Quantity.SWAY  # which slopes and reversing upset
        if series.is_course or (is_sway and cause is not Cause.MISREADING):
            continue
        twins = [
            each for each in verdict.series if (each.topic, each.quantity) == (series.topic, series.quantity)
        ]
        is_unfilled = cause is Cause.CONSTANT and any(verdict.is_sound(*each.key) for each in twins)
        is_slight = is_sway or is_unfilled or (cause is Cause.SCALE and 1 / 2 < fault.ratio < 2)
        fix = "" if cause is Cause.MISREADING else "; check its driver's settings"
        text = f"{_subject(series)} {mistake.text.replace('{}', fault.other)}{fix}."
        yield [series.topic], Remark("warning" if is_slight else "error", text)


def _steady(verdict: CrossCheck) -> Iterator[_Finding]:
    for topic, late in verdict.late.items():
        text = f"{topic} is stamped {late.lag * TICK:.1f} s late, to judge by {late.other}"
        yield [topic], Remark("warning", f"{text}; have its driver stamp it when it measures.")
    skidding = [each for each in verdict.sound if each.gain > _SKIDDING and each.is_close]
    for topic, pair in {each.series.topic: each for each in reversed(skidding)}.items():
        text = f"{topic} turns {pair.gain:.2f} times as fast as {pair.other}"
        yield [topic], Remark("warning", f"{text}: it skids, or its wheels' separation is set wrong.")


def _stuck(verdict: CrossCheck) -> Iterator[_Finding]:
    for series in verdict.series:
        if spans := list(runs(np.atleast_1d(series.stuck))):
            limit = np.nanmax(abs(series.values))
            is_clipped = all(np.isclose(np.median(abs(series.values[span])), limit) for span in spans)
            what = (
                f"stays at {limit:.3g}, like a sensor at its limit," if is_clipped else "repeats one reading"
            )
            yield [series.topic], Remark("warning", f"{_subject(series)} {what} {_when(spans)}.")


def _passing(verdict: CrossCheck, quantity: Quantity) -> Iterator[_Finding]:
    named: defaultdict[tuple[str, ...], list[slice]] = defaultdict(list)
    for suspects, span in _episodes(verdict, quantity):
        named[suspects].append(span)
    for suspects, spans in named.items():
        what = f"on the {quantity.words} {_when(spans)}"
        text = f"{suspects[0]} disagrees with the other sensors {what}."
        if len(suspects) > 1:
            text = f"{' and '.join(suspects)} disagree {what}, and no third sensor tells which is right."
        yield suspects, Remark("warning", text)


def _episodes(verdict: CrossCheck, quantity: Quantity) -> Iterator[tuple[tuple[str, ...], slice]]:
    pairs = [each for each in verdict.sound if each.series.quantity is quantity]
    pairs = [each for each in pairs if each.series.trust <= each.reference.trust]
    direct = [each for each in pairs if not each.has_course]
    pairs = pairs if verdict.knows_course else direct
    # The course is too rough to accuse a sensor that has a better reference, but it may settle their dispute.
    for pair in direct if any(len(each.topics) > 1 for each in direct) else pairs:
        own = [each for each in verdict.series if each.topic in pair.topics and each.quantity is quantity]
        for span in pair.episodes:
            if not any(np.atleast_1d(each.stuck)[span].any() for each in own):
                yield _suspects(pair, [each for each in pairs if each.differs[span].mean() > 1 / 3]), span


def _suspects(pair: Comparison, meanwhile: Sequence[Comparison]) -> tuple[str, ...]:
    """The one that others also differ from, or else both."""
    disputes = {each.topics for each in meanwhile}
    rivals = {topic: sum(topic in each for each in disputes) for topic in pair.topics}
    if (most := max(rivals.values())) < 2:
        return tuple(sorted((pair.series.topic, pair.other)))
    return tuple(topic for topic in rivals if rivals[topic] == most)


def _subject(series: Series) -> str:
    return f"{series.topic}: its {series.part}'s {series.quantity.words}"


def _when(spans: Sequence[slice]) -> str:
    """Those that lie close together are joined."""
    mask = np.zeros(max(span.stop for span in spans) + ENOUGH, bool)
    for span in spans:
        mask[span.start : span.stop + ENOUGH] = True
    texts = [f"{run.start * TICK:.0f} to {(run.stop - ENOUGH) * TICK:.0f} s" for run in runs(mask)]
    more = len(texts) - _MOST_STRETCHES
    return f"from {', '.join(texts[:_MOST_STRETCHES])}" + (f" and {more} more times" if more > 0 else "")

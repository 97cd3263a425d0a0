"""The section that compares learners on the same game, trial by trial."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simtorch.analysis.contrasts import difference, shared_trials
from simtorch.analysis.statistics import Estimate
from simtorch.reports import words
from simtorch.reports.figures import setting_of
from simtorch.reports.page import Section
from simtorch.reports.runs import REPLICATION, Reported, grouped, of_learner, sharing

# With more learners than this in one game, each is compared with the best alone.
ALL_PAIRS = 6
# With more games than this, the top of the page counts the wins and does not describe each game.
FEW_GAMES = 3
COLUMNS = ("learner", "against", "game", "difference", "stderr", "low", "high", "paired_trials")


class _Pair(NamedTuple):
    better: Reported
    worse: Reported
    gap: Estimate
    paired: int


def comparisons_section(runs: Sequence[Reported]) -> Section | None:
    """Compare the learners of each game, or return None if no game has two."""
    text = (
        "Differences of mean regret at the horizon. Trials with the same seed and number share their random draws, "
        "and are compared as pairs. Each interval holds for its own row: among many rows, one in twenty will miss."
    )
    section = Section("comparisons", "Learners compared", text)
    leads: list[_Pair] = []
    remarks: dict[str, None] = {}
    for game in sharing(runs, lambda key: not of_learner(key) and key not in REPLICATION):
        # Runs that differ in their seed alone are one learner, and the one with most trials speaks for it.
        rivals = [max(same, key=lambda run: run.summary["trials"]) for same in grouped(game, lambda run: run.player)]
        rivals.sort(key=lambda run: run.regret.mean)
        if len(game) > len(rivals) > 1:
            remarks["Of a learner's runs that differ only in their draws, the one with most trials is used."] = None
        if len(rivals) > ALL_PAIRS:
            remarks[f"In a game of more than {ALL_PAIRS} learners, each is compared with the best alone."] = None
        setting = setting_of(rivals)
        for index, (better, worse, gap, paired) in enumerate(_pairs(rivals)):
            if index == 0:
                leads.append(_Pair(better, worse, gap, paired))
                last = f" The highest is {words.interval(rivals[-1].regret)}, of {rivals[-1].player}."
                section.findings.append(f"{setting}: {_verdict(better, worse, gap)}{last * (len(rivals) > 2)}")
            section.shown.append(
                {
                    "game": setting,
                    "learner": worse.player,
                    "against": better.player,
                    "extra regret": words.interval(gap),
                    "paired trials": f"{paired:,}",
                }
            )
            low, high = gap.ci95 or (None, None)
            row = worse.player, better.player, setting, gap.mean, gap.stderr, low, high, paired
            section.data.append(dict(zip(COLUMNS, row, strict=True)))
    section.text = " ".join([text, *remarks])
    if len(leads) > FEW_GAMES:
        wins = sorted(grouped(leads, lambda lead: lead.better.player), key=len, reverse=True)
        section.findings = [_tally(won, len(leads)) for won in wins]
    return section if leads else None


def _tally(won: list[_Pair], games: int) -> str:
    clear = sum(lead.gap.ci95 is not None and lead.gap.ci95[0] > 0 for lead in won)
    places = ({key: value for key, value in lead.better.place.items() if not of_learner(key)} for lead in won)
    which = f" ({'; '.join(map(words.label, places))})" if len(won) <= FEW_GAMES else ""
    return (
        f"{won[0].better.player} has the lowest mean regret in {len(won):,} of {games:,} games{which}. "
        f"Its lead is beyond the Monte Carlo error in {clear or 'none'} of them."
    )


def _pairs(ranked: list[Reported]) -> Iterator[_Pair]:
    """Compare runs in order of their mean, starting with the best two."""
    for index, better in enumerate(ranked[: -1 if len(ranked) <= ALL_PAIRS else 1]):
        first = better.sample()
        for worse in itertools.islice(ranked, index + 1, None):
            second = worse.sample()
            yield _Pair(better, worse, difference(second, first), shared_trials(first, second))


def _verdict(best: Reported, second: Reported, gap: Estimate) -> str:
    lead = f"{best.player} has the lowest mean regret, {words.interval(best.regret)}."
    if gap.ci95 and gap.ci95[0] <= 0:
        return f"{lead} These trials do not tell it from {second.player}: the gap is {words.interval(gap)}."
    return f"{lead} Next is {second.player}, with {words.interval(gap)} more."

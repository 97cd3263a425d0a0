"""The section that compares learners on the same game, trial by trial."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simtorch import checks
from simtorch.analysis.contrasts import difference, shared_trials
from simtorch.analysis.statistics import Estimate
from simtorch.reports import words
from simtorch.reports.figures import setting_of
from simtorch.reports.page import Section
from simtorch.reports.runs import REPLICATION, Reported, grouped, most_trials, of_learner, on_equal_terms, sharing

# With more learners than this in one game, each is compared with the best alone.
ALL_PAIRS = 6
# With more games than this, the top of the page counts the wins and does not describe each game.
FEW_GAMES = 3
COLUMNS = ("learner", "against", "game", "difference", "stderr", "low", "high", "paired_trials", "lower_bound")


class _Pair(NamedTuple):
    first: Reported  # The one that ranks before the other.
    second: Reported
    gap: Estimate  # The second's mean less the first's.
    paired: int

    @property
    def is_clear(self) -> bool:
        """Whether the gap is beyond both the Monte Carlo error and rounding."""
        rounding = 1e-9 * abs(self.first.regret.mean)
        return self.gap.ci95 is not None and (self.gap.ci95[0] > rounding or self.gap.ci95[1] < -rounding)

    @property
    def lower_bound(self) -> bool:
        return self.first.lower_bound or self.second.lower_bound


def comparisons_section(runs: Sequence[Reported]) -> Section | None:
    """Compare the learners of each game, or return None if no game has two."""
    text = (
        f"Differences of mean {runs[0].quantity} at the horizon. Trials with the same seed and number share their "
        "random draws, and are compared as pairs. The intervals allow for every pair of learners in a game, so they "
        "all hold together at least 95% of the time, whichever learner came out lowest."
    )
    section = Section("comparisons", "Learners compared", text)
    leads: list[_Pair] = []
    remarks: dict[str, None] = {}
    defined = [run for run in runs if not math.isnan(run.regret.mean)]
    for game in sharing(defined, lambda key: not of_learner(key) and key not in REPLICATION):
        rivals = sorted(most_trials(game), key=lambda run: run.regret.mean)
        if len(rivals) < 2:
            continue
        if len(game) > len(rivals):
            remarks["Of a learner's runs that differ only in their draws, the one with most trials is used."] = None
        if len(rivals) > ALL_PAIRS:
            remarks[f"In a game of more than {ALL_PAIRS} learners, each is compared with the lowest alone."] = None
        setting, pairs = setting_of(rivals), list(_pairs(rivals, 1 if len(rivals) > ALL_PAIRS else ALL_PAIRS))
        leads.append(pairs[0])
        last = f" The highest is {words.interval(rivals[-1].regret)}, of {rivals[-1].player}."
        section.findings.append(f"{setting}: {_verdict(pairs[0])}{last * (len(rivals) > 2)}{_caveat(pairs)}")
        for pair in pairs:
            better, worse, gap, paired = pair
            names = {"game": setting, "learner": worse.player, "against": better.player}
            numbers = {f"extra {better.quantity}": words.interval(gap), "paired trials": f"{paired:,}"}
            section.shown.append({**names, **numbers, "note": "from a lower bound" * pair.lower_bound})
            low, high = gap.ci95 or (None, None)
            row = worse.player, better.player, setting, gap.mean, gap.stderr, low, high, paired, pair.lower_bound
            section.data.append(dict(zip(COLUMNS, row, strict=True)))
    section.text = " ".join([text, *remarks])
    if len(leads) > FEW_GAMES:
        wins = sorted(grouped(leads, lambda lead: lead.first.player), key=len, reverse=True)
        section.findings = [_tally(won, len(leads)) for won in wins]
    return section if leads else None


def clear_winner(game: Sequence[Reported], best: str) -> Reported | None:
    """Return the run whose mean is clearly the "lowest" or the "highest" in a game, if it has rivals and one is."""
    highest = checks.choice("best", best, ("lowest", "highest")) == "highest"
    rivals = sorted(on_equal_terms(game), key=lambda run: run.regret.mean, reverse=highest)
    return rivals[0] if len(rivals) > 1 and all(pair.is_clear for pair in _pairs(rivals, 1)) else None


def _pairs(ranked: Sequence[Reported], leaders: int) -> Iterator[_Pair]:
    """Compare each of the first few runs with all after it. The data chose the order, so any pair could be here."""
    for index, first in enumerate(ranked[:-1][:leaders]):
        ours = first.sample()
        for second in itertools.islice(ranked, index + 1, None):
            theirs = second.sample()
            gap = difference(theirs, ours, intervals=math.comb(len(ranked), 2))
            yield _Pair(first, second, gap, shared_trials(ours, theirs))


def _tally(won: list[_Pair], games: int) -> str:
    places = ({key: value for key, value in lead.first.place.items() if not of_learner(key)} for lead in won)
    which = f" ({'; '.join(map(words.label, places))})" if len(won) <= FEW_GAMES else ""
    return (
        f"{won[0].first.player} has the lowest mean {won[0].first.quantity} in {len(won):,} of {games:,} games{which}. "
        f"Its lead is beyond the Monte Carlo error in {sum(lead.is_clear for lead in won) or 'none'} of them."
    ) + _caveat(won)


def _verdict(lead: _Pair) -> str:
    best, second, gap, _ = lead
    found = f"{best.player} has the lowest mean {best.quantity}, {words.interval(best.regret)}."
    if gap.ci95 and not lead.is_clear:
        return f"{found} These trials do not tell it from {second.player}: the gap is {words.interval(gap)}."
    return f"{found} Next is {second.player}, with {words.interval(gap)} more."


def _caveat(pairs: Sequence[_Pair]) -> str:
    return f" This order {words.FROM_LOWER_BOUND}." * any(pair.lower_bound for pair in pairs)

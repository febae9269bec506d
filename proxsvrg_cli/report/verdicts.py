"""Judging each claim, on data that can speak for the paper's."""

from dataclasses import dataclass, field

from proxsvrg_cli.experiment.results import Results
from proxsvrg_cli.report.claims import CLAIMS, Claim
from proxsvrg_cli.report.measures import Runs, Untestable
from proxsvrg_cli.report.paper import DATA_OF, HARD_PERIODS, TABLE_1

HOLDS, FAILS, UNTESTABLE = "holds", "does not hold", "not testable on this data"
FEWEST_SEEDS = 3


@dataclass(frozen=True)
class Verdict:
    key: str
    claim: str
    criterion: str
    verdict: str
    data: str
    note: str
    numbers: dict[str, str] = field(default_factory=dict)


def judge_all(paper: dict[str, Results]) -> list[Verdict]:
    return [_judge(claim, paper) for claim in CLAIMS]


def _judge(claim: Claim, paper: dict[str, Results]) -> Verdict:
    used = [paper[name] for name in claim.experiments if name in paper]
    data = ", ".join(dict.fromkeys(results.data_title for results in used)) or "none"

    def verdict(outcome: str, note: str, numbers: dict[str, str]) -> Verdict:
        return Verdict(claim.key, claim.statement, claim.criterion, outcome, data, note, numbers)

    if absent := [name for name in claim.experiments if name not in paper]:
        return verdict(UNTESTABLE, f"{DATA_OF[absent[0]]} was not run ({absent[0]})", {})
    shared = set.intersection(*(set(results.manifest["config"]["seeds"]) for results in used))
    if len(shared) < FEWEST_SEEDS:
        return verdict(UNTESTABLE, f"fewer than {FEWEST_SEEDS} seeds were run", {})
    seeds = [{results.name: Runs(results, seed) for results in used} for seed in sorted(shared)]
    try:
        met, numbers = sum(bool(claim.test(seed)) for seed in seeds), claim.numbers(seeds)
    except Untestable as reason:
        return verdict(UNTESTABLE, str(reason), {})

    count = f"criterion met on {met} of {len(seeds)} seeds"
    for results in used:
        if obstacle := _obstacle(results, claim):
            return verdict(UNTESTABLE, f"{obstacle}; {count}", numbers)
    if any(results.manifest["dataset"]["origin"] != "official" for results in used):
        count += "; not the paper's file"
    return verdict(HOLDS if 2 * met > len(seeds) else FAILS, count, numbers)


def _obstacle(results: Results, claim: Claim) -> str | None:
    """Why these results say nothing about the paper's data set, if they do not."""
    name = DATA_OF[results.name]
    listed, data, config = TABLE_1[name], results.manifest["dataset"], results.manifest["config"]
    l2 = 1e-5 if results.name == HARD_PERIODS else listed.l2
    if data["origin"] == "synthetic":
        return f"synthetic data cannot confirm or refute a claim about {name}"
    if claim.needs_official and data["origin"] != "official":
        return f"only the official {name} can show this"
    # A text file does not show that its last columns are empty, so d may fall short.
    if data["n"] != listed.n or not 0.99 * listed.d <= data["d"] <= listed.d:
        return f"the data does not have the shape of {name}"
    if [config[key] for key in ("loss", "l1", "l2", "constraint")] != [
        "logistic",
        listed.l1,
        l2,
        None,
    ]:
        return "the problem is not the paper's"
    return None if results.manifest["optimum"]["certified"] else "P* is not certified"

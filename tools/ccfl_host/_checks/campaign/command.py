"""`ccfl campaign`."""

import traceback
from collections import Counter, defaultdict

from tqdm import tqdm

from ..pool import workers
from .judge import Verdict, judge

_MOST_REFUSED = 0.15
_ENOUGH = 300  # wide benches, for a share to mean something
_OUTCOMES = {
    "ran": "ran",
    "unsafe_tank": "were refused (unsafe_tank)",
    "unstable": "latched unstable",
    "strike_timeout": "could not be struck",
}


def campaign(seeds: range, jobs: int) -> int:
    """Print each failure, and then the worst figures. Returns the exit status."""
    verdicts: dict[int, Verdict] = {}
    with workers(jobs) as pool:
        judged = zip(seeds, pool.imap(_judge, seeds, chunksize=4), strict=True)
        for seed, verdict in tqdm(
            judged, total=len(seeds), unit="run", delay=1, leave=False, disable=None
        ):
            verdicts[seed] = verdict
            if verdict.complaints or len(seeds) == 1:
                tqdm.write("\n  ".join([verdict.trial, *verdict.complaints]))
    return summarize(verdicts)


def summarize(verdicts: dict[int, Verdict]) -> int:
    _print_figures(verdicts)
    too_many = _print_outcomes(Counter(v.outcome for v in verdicts.values() if v.outcome))
    kinds: dict[str, list[int]] = defaultdict(list)
    for seed, verdict in verdicts.items():
        for complaint in verdict.complaints:
            kinds[complaint.partition(":")[0]].append(seed)
    if kinds:
        print(f"\n{'failures by kind':<56}{'runs':>6}  first seeds")
    for kind, seeds in sorted(kinds.items(), key=lambda item: -len(item[1])):
        print(f"{kind:<56}{len(seeds):>6}  {' '.join(map(str, seeds[:4]))}")
    failures = sum(bool(verdict.complaints) for verdict in verdicts.values())
    print(f"\n{len(verdicts)} runs on the host engine, {failures} failed")
    return 1 if failures or too_many else 0


def _judge(seed: int) -> Verdict:
    """A run that crashes is one failure, and does not take the others with it."""
    try:
        return judge(seed)
    except Exception:
        return Verdict(f"seed {seed}", [f"the simulator crashed: {traceback.format_exc()}"])


def _print_figures(verdicts: dict[int, Verdict]) -> None:
    rules: dict[str, list[tuple[float, float, int]]] = defaultdict(list)
    for seed, verdict in verdicts.items():
        for figure in verdict.figures:
            rules[figure.rule].append((figure.value, figure.limit, seed))
    print(f"{'rule':<56}{'runs':>6}{'worst':>10}{'limit':>8}{'seed':>7}")
    for rule in sorted(rules, key=lambda rule: (rule.endswith("µs"), rule)):
        worst, limit, seed = max(rules[rule])
        shown = f"{worst:.0f}" if worst >= 10 else f"{worst:.2f}"
        print(f"{rule:<56}{len(rules[rule]):>6}{shown:>10}{limit:>8.0f}{seed:>7}")


def _print_outcomes(outcomes: Counter[str]) -> bool:
    """Returns whether too many benches were refused."""
    if not (total := outcomes.total()):
        return False
    print(f"\nOf {total} wide benches, before anything was broken:")
    for code in [*_OUTCOMES, *sorted(set(outcomes) - set(_OUTCOMES))]:
        print(f"{100 * outcomes[code] / total:>7.1f} % {_OUTCOMES.get(code, f'latched {code}')}")
    too_many = total >= _ENOUGH and outcomes["unsafe_tank"] > _MOST_REFUSED * total
    if too_many:
        print(f"That fails: at most {100 * _MOST_REFUSED:.0f} % may be refused.")
    return too_many

"""The tables that end a campaign."""

from collections import Counter, defaultdict

from ..envelope import Figure
from .judge import NO_HARM, SECTIONS, Verdict

_LEAST_PERCENT = 90
_ENOUGH = 300  # benches, for a share to mean something
_WIDTH = 62


def summarize(verdicts: dict[int, Verdict]) -> int:
    """Returns the exit status."""
    for number, section in enumerate(SECTIONS, 1):
        _print_rules(f"{number}. {section}", section, verdicts)
    print("Processor time is not judged here: `make bench` measures it on the chip engine.")
    runs = list(verdicts.values())
    _print_kinds(runs)
    _print_outcomes(runs)
    too_few = _print_share(runs)
    failed = sum(bool(verdict.failures) for verdict in runs)
    print(f"\n{len(runs)} runs on the host engine, {failed} failed")
    return 1 if failed or too_few else 0


def _fails(verdict: Verdict, section: str) -> bool:
    return any(figure.broken for figure in verdict.figures.get(section, ()))


def _print_rules(title: str, section: str, verdicts: dict[int, Verdict]) -> None:
    rules: dict[str, dict[int, Figure]] = defaultdict(dict)
    for seed, verdict in verdicts.items():
        for figure in verdict.figures.get(section, ()):
            rules[figure.rule][seed] = figure
    title += f": {sum(_fails(verdict, section) for verdict in verdicts.values())} runs failed"
    print(f"\n{title:<{_WIDTH}}{'judged':>7}{'failed':>7}{'worst':>9}{'limit':>8}  first seeds")
    for rule, figures in sorted(rules.items()):
        worst = max(figures.values(), key=lambda figure: figure.value)
        seeds = [str(seed) for seed, figure in figures.items() if figure.broken]
        shown = f"{round(worst.value, 0 if worst.value >= 1000 else 2):.7g}"
        row = f"{rule:<{_WIDTH}}{len(figures):>7}{len(seeds):>7}{shown:>9}{worst.limit:>8g}"
        print(f"{row}  {' '.join(seeds[:4])}".rstrip())


def _print_kinds(runs: list[Verdict]) -> None:
    sections = "".join(f"{f'in {number + 1}':>7}" for number in range(len(SECTIONS)))
    print(f"\n{'Kind of inverter':<{_WIDTH}}{'runs':>7}{'failed':>7}{sections}")
    for kind in sorted({verdict.kind for verdict in runs}):
        own = [verdict for verdict in runs if verdict.kind == kind]
        counts = [len(own), sum(bool(verdict.failures) for verdict in own)]
        counts += [sum(_fails(verdict, section) for verdict in own) for section in SECTIONS]
        print(f"{kind:<{_WIDTH}}{''.join(f'{count:>7}' for count in counts)}")


def _print_outcomes(runs: list[Verdict]) -> None:
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for verdict in runs:
        if verdict.outcome:
            found = "possible" if verdict.possible else "not possible"
            if not verdict.possible and verdict.outcome == "ran" and not _fails(verdict, NO_HARM):
                found += ", yet lit with no harm"
            groups[f"{'near' if verdict.near else 'wide'}, {found}"][verdict.outcome] += 1
    print(f"\n{'Sound benches':<{_WIDTH}}{'runs':>7}  outcomes")
    for group, counts in sorted(groups.items()):
        outcomes = ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
        print(f"{group:<{_WIDTH}}{counts.total():>7}  {outcomes}")


def _print_share(runs: list[Verdict]) -> bool:
    """Returns whether too few ran."""
    ran = [
        verdict.outcome == "ran"
        for verdict in runs
        if verdict.outcome and verdict.possible and verdict.working_comparator and not verdict.near
    ]
    if not ran:
        return False
    percent = 100 * sum(ran) / len(ran)
    print(f"\nOf {len(ran)} possible wide benches with a working comparator, {percent:.1f} % ran.")
    too_few = len(ran) >= _ENOUGH and percent < _LEAST_PERCENT
    if too_few:
        print(f"That fails section 2: at least {_LEAST_PERCENT} % must.")
    elif len(ran) < _ENOUGH:
        print(f"At least {_LEAST_PERCENT} % must, which is judged from {_ENOUGH} such benches up.")
    return too_few

"""`ccfl campaign`."""

from collections import defaultdict
from multiprocessing import Pool

from tqdm import tqdm

from .judge import judge


def campaign(seeds: range, jobs: int) -> int:
    """Print each failure and the worst times. Returns the exit status."""
    times: dict[str, list[tuple[float, float]]] = defaultdict(list)
    failures = 0
    with Pool(jobs) as pool:
        verdicts = pool.imap(judge, seeds, chunksize=4)
        for verdict in tqdm(
            verdicts, total=len(seeds), unit="run", delay=1, leave=False, disable=None
        ):
            for name, measured in verdict.times.items():
                times[name].append(measured)
            if verdict.complaints:
                failures += 1
                tqdm.write("\n  ".join([verdict.trial, *verdict.complaints]))
    print(f"{'driven time to the last pulse':<30}{'runs':>6}{'worst µs':>10}{'limit µs':>10}")
    for name, all_times in sorted(times.items()):
        worst, limit = max(all_times)
        print(f"{name:<30}{len(all_times):>6}{worst:>10.0f}{limit:>10.0f}")
    print(f"{len(seeds)} runs on the host engine, {failures} failed")
    return 1 if failures else 0

"""`ccfl campaign`."""

import traceback

from tqdm import tqdm

from ..envelope import Figure
from ..pool import workers
from .judge import NO_HARM, Verdict, judge
from .run import run
from .summary import summarize


def campaign(seeds: range, jobs: int) -> int:
    """Print each failed run, and then the summary. Returns the exit status."""
    verdicts: dict[int, Verdict] = {}
    with workers(jobs) as pool:
        judged = zip(seeds, pool.imap(verdict_of, seeds, chunksize=2), strict=True)
        for seed, verdict in tqdm(
            judged, total=len(seeds), unit="run", delay=1, leave=False, disable=None
        ):
            verdicts[seed] = verdict
            if verdict.failures or len(seeds) == 1:
                failures = (f"FAILED {section}: {figure}" for section, figure in verdict.failures)
                tqdm.write("\n  ".join([verdict.story, *failures]))
    return summarize(verdicts)


def verdict_of(seed: int) -> Verdict:
    """A run that crashes is one failure, and does not take the others with it."""
    try:
        return judge(*run(seed))
    except Exception:
        crash = Figure("the simulator crashed", 1, 0, note=traceback.format_exc())
        return Verdict(f"seed {seed}", {NO_HARM: [crash]})

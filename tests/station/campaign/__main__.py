import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.station.campaign.trials import FAULTS, Campaign


def main(runs=200, first_seed=0):
    endings, failures = Counter(), 0
    with tempfile.TemporaryDirectory() as folder:
        campaign = Campaign(Path(folder))
        with campaign.store:
            for seed in range(first_seed, first_seed + runs):
                try:
                    endings[campaign.trial(seed)] += 1
                except AssertionError as error:
                    failures += 1
                    print(f"seed {seed} FAILED: {error}", flush=True)
    for kind in FAULTS:
        counts = [f"{n} with exit code {code}" for (k, code), n in sorted(endings.items()) if k == kind]
        print(f"{kind}: {', '.join(counts)}")
    print(f"{runs - failures} of {runs} runs: no overstress, no committed point lost, and a complete sweep")
    return 1 if failures else 0


sys.exit(main(*map(int, sys.argv[1:])))

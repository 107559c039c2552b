"""read_table beside pandas.read_csv with the right arguments. See docs/performance.md."""

import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import rpcompendium as rp

DIALECTS: dict[str, dict[str, str]] = {
    "Clean": {},
    "European": {"sep": ";", "decimal": ",", "encoding": "cp1252"},
}
TIME = 20  # at most this many times read_csv's
MEMORY = 6  # at most this many times the file's size
GROWTH = 13  # "about ten times" the cost, for ten times the rows or columns
ROUNDS = 5


def write(path: Path, megabytes: int, dialect: str) -> None:
    """Measurements, counts, labels and gaps. The European file has Windows line ends too."""
    rng = np.random.default_rng(0)
    n = 20_000
    options = {"index": False, "lineterminator": "\r\n" if DIALECTS[dialect] else "\n"}
    with path.open("wb") as file:
        while file.tell() < megabytes * 1e6:
            table = pd.DataFrame({f"x{j}": rng.normal(50, 20, n).round(j + 1) for j in range(6)})
            table["x0"] = table.x0.mask(rng.random(n) < 0.02)
            table["dose"] = rng.choice([0.5, 1.25, 2.5], n)
            table["count"] = rng.integers(0, 5000, n)
            table["region"] = rng.choice(["north", "south", "Zürich", "New York"], n)
            table["choice"] = rng.choice(["bus", "car", "train"], n)
            table.to_csv(file, header=not file.tell(), **options, **DIALECTS[dialect])


def write_wide(path: Path, columns: int) -> None:
    values = np.random.default_rng(0).normal(50, 20, (100, columns)).round(2)
    pd.DataFrame(values).add_prefix("x").to_csv(path, index=False)


def other_tables() -> dict[str, pd.DataFrame]:
    """Tables unlike the long files, each of about 10 MB as text."""
    rng = np.random.default_rng(0)
    measurements = pd.DataFrame(rng.normal(50, 20, (170_000, 10)).round(2)).add_prefix("x")
    n = 500_000
    narrow = {
        "id": [f"P{i:07}" for i in range(n)],
        "x": rng.normal(size=n).round(3),
        "choice": rng.choice(["bus", "car", "train"], n),
    }
    return {
        "Gaps in every column": measurements.mask(rng.random(measurements.shape) < 0.1),
        "Fifty one-digit scores": pd.DataFrame(rng.integers(1, 6, (100_000, 50))).add_prefix("q"),
        "Three columns, one of IDs": pd.DataFrame(narrow),
    }


def read_csv(path: Path, dialect: str) -> pd.DataFrame:
    """From pandas 3.1, read_csv can use several threads. The targets are for one, as elsewhere."""
    has_threads = hasattr(pd.options.mode, "max_threads")
    with pd.option_context("mode.max_threads", 1) if has_threads else nullcontext():
        return pd.read_csv(path, **DIALECTS[dialect])


def timed(reads: list[Callable[[], pd.DataFrame]], rounds: int) -> list[float]:
    """Each read's median CPU time. They take turns, so that a slow spell falls on all alike."""
    seconds = np.empty((rounds, len(reads)))
    for turn in range(rounds):
        for j, read in enumerate(reads):
            start = time.process_time()
            read()
            seconds[turn, j] = time.process_time() - start
    return np.median(seconds, axis=0).tolist()


def peak() -> int:
    """This process's peak resident memory, in bytes."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the parent's peak
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def memory(path: Path) -> int:
    """A fresh process's peak while reading, above its level after imports, in bytes."""
    return int(subprocess.check_output([sys.executable, __file__, path]))


def report(work: str, ours: float, other: float, unit: str, target: float | None) -> bool:
    met = target is None or ours <= target * other
    verdict = "none" if target is None else f"{target}, {'met' if met else 'MISSED'}"
    figures = f"{ours:.2f} {unit} | {other:.2f} {unit} | {ours / other:.1f}"
    print(f"| {work} | {figures} | {verdict} |", flush=True)
    return met


def contestants(path: Path, dialect: str) -> list[Callable[[], pd.DataFrame]]:
    """Our read and pandas', once they are seen to give the same table."""
    pd.testing.assert_frame_equal(rp.read_table(path), read_csv(path, dialect), check_exact=True)
    return [partial(rp.read_table, path), partial(read_csv, path, dialect)]


def report_costs(work: str, path: Path, ours: float, theirs: float, judged: bool) -> list[bool]:
    size = path.stat().st_size / 1e6
    peak_size = memory(path) / 1e6
    return [
        report(f"{work}: time, to read_csv", ours, theirs, "s", TIME if judged else None),
        report(f"{work}: memory, to the file", peak_size, size, "MB", MEMORY if judged else None),
    ]


def long_files(folder: Path, dialect: str) -> list[bool]:
    small, large = folder / "small.csv", folder / "large.csv"
    write(small, 10, dialect)
    write(large, 100, dialect)
    reads = contestants(small, dialect) + contestants(large, dialect)
    our_small, their_small, our_large, their_large = timed(reads, ROUNDS)
    met = report_costs(f"{dialect}, 10 MB", small, our_small, their_small, judged=True)
    met += report_costs(f"{dialect}, 100 MB", large, our_large, their_large, judged=True)
    met.append(report(f"{dialect}: 100 MB, to 10 MB", our_large, our_small, "s", GROWTH))
    return met


def wide_files(folder: Path) -> bool:
    reads = []
    for columns in [1000, 10_000]:
        path = folder / f"{columns}.csv"
        write_wide(path, columns)
        reads.append(partial(rp.read_table, path))
    narrower, wider = timed(reads, rounds=3)
    return report("10,000 columns, to 1,000", wider, narrower, "s", GROWTH)


def other_files(folder: Path) -> None:
    """How far the ratios move with what a file holds."""
    path = folder / "other.csv"
    for name, table in other_tables().items():
        table.to_csv(path, index=False, na_rep="NA")
        ours, theirs = timed(contestants(path, "Clean"), ROUNDS)
        report_costs(name, path, ours, theirs, judged=False)


def main() -> bool:
    print(f"Python {platform.python_version()}, pandas {pd.__version__}\n")
    print("| Work | read_table | Compared with | Ratio | Target |")
    print("| --- " * 5 + "|")
    met = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for dialect in DIALECTS:
            met += long_files(folder, dialect)
        met.append(wide_files(folder))
        other_files(folder)
    return all(met)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "not UTF-8")
    if len(sys.argv) > 1:  # the fresh process that `memory` starts
        before = peak()
        rp.read_table(sys.argv[1])
        print(peak() - before)
    else:
        sys.exit(0 if main() else 1)

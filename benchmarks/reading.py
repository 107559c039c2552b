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


def read_csv(path: Path, dialect: str) -> pd.DataFrame:
    """From pandas 3.1, read_csv can use several threads. The targets are for one, as elsewhere."""
    has_threads = hasattr(pd.options.mode, "max_threads")
    with pd.option_context("mode.max_threads", 1) if has_threads else nullcontext():
        return pd.read_csv(path, **DIALECTS[dialect])


def timed(read: Callable[[], pd.DataFrame], repeats: int) -> tuple[float, pd.DataFrame]:
    """The median CPU time, which other work on the machine disturbs least, and the table."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        table = read()
        seconds.append(time.process_time() - start)
    return float(np.median(seconds)), table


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


def report(work: str, ours: float, other: float, unit: str, target: float) -> bool:
    met = ours <= target * other
    verdict = "met" if met else "MISSED"
    figures = f"{ours:.2f} {unit} | {other:.2f} {unit} | {ours / other:.1f}"
    print(f"| {work} | {figures} | {target}, {verdict} |", flush=True)
    return met


def long_files(path: Path, dialect: str) -> list[bool]:
    met = []
    seconds = {}
    for megabytes, repeats in [(10, 5), (100, 1)]:
        write(path, megabytes, dialect)
        seconds[megabytes], table = timed(partial(rp.read_table, path), repeats)
        theirs, expected = timed(partial(read_csv, path, dialect), repeats)
        pd.testing.assert_frame_equal(table, expected, check_exact=True)
        work = f"{dialect}, {megabytes} MB"
        size = path.stat().st_size / 1e6
        met.append(report(f"{work}: time, to read_csv", seconds[megabytes], theirs, "s", TIME))
        met.append(report(f"{work}: memory, to the file", memory(path) / 1e6, size, "MB", MEMORY))
    met.append(report(f"{dialect}: 100 MB, to 10 MB", seconds[100], seconds[10], "s", GROWTH))
    return met


def wide_files(path: Path) -> bool:
    seconds = {}
    for columns in [1000, 10_000]:
        write_wide(path, columns)
        seconds[columns], _ = timed(partial(rp.read_table, path), repeats=3)
    return report("10,000 columns, to 1,000", seconds[10_000], seconds[1000], "s", GROWTH)


def main() -> bool:
    print(f"Python {platform.python_version()}, pandas {pd.__version__}\n")
    print("| Work | read_table | Compared with | Ratio | Target |")
    print("| --- " * 5 + "|")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for dialect in DIALECTS:
            met += long_files(path, dialect)
        met.append(wide_files(path))
    return all(met)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "not UTF-8")
    if len(sys.argv) > 1:  # the fresh process that `memory` starts
        before = peak()
        rp.read_table(sys.argv[1])
        print(peak() - before)
    else:
        sys.exit(0 if main() else 1)

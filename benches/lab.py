"""What every measurement uses: the programs, scratch folders and the progress bar."""

import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import attribution
from chains import Chain
from tqdm import tqdm

from node import LOCAL, Node

T = TypeVar("T")


@dataclass(frozen=True)
class Import:
    """One run of -loadblock, which must end at `height`."""

    program: Path
    file: Path
    height: int
    flags: tuple[str, ...] = ()

    def start(self, datadir: Path, *wrapper: str) -> subprocess.Popen[bytes]:
        load = [f"-datadir={datadir}", f"-loadblock={self.file}", "-stopafterblockimport"]
        return subprocess.Popen([*wrapper, self.program, *LOCAL, *load, *self.flags])

    def check(self, datadir: Path) -> None:
        log = (datadir / "regtest" / "debug.log").read_text()
        if re.findall(r" 0 refused .*; height (\d+)", log)[-1:] != [str(self.height)]:
            raise RuntimeError(f"{self.file} was not imported whole:\n{log[-2000:]}")


@dataclass
class Lab:
    programs: Path
    scratch: Path
    rounds: int
    chains: dict[tuple[str, ...], Chain] = field(default_factory=dict)

    @property
    def redactd(self) -> Path:
        return self.programs / "redactd"

    def each_round(self, share: float = 1) -> Iterator[int]:
        """A measure that is slow, or that hardly varies, takes only a `share` of the rounds."""
        rounds = math.ceil(self.rounds * share)
        yield from tqdm(range(rounds), desc="rounds", leave=False, disable=None)

    def chain(self, *flags: str) -> Chain:
        if flags not in self.chains:
            folder = self.scratch / f"chain{len(self.chains)}"
            self.chains[flags] = Chain.write(self.programs / "redact-workload", folder, *flags)
            # Otherwise the first run to sync its own files would wait for these too.
            os.sync()
        return self.chains[flags]

    def delete_chains(self) -> None:
        while self.chains:
            shutil.rmtree(self.chains.popitem()[1].folder)

    @contextmanager
    def datadir(self, copy_of: Path | None = None) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            if copy_of:
                shutil.copytree(copy_of, folder, dirs_exist_ok=True)
                os.sync()
            yield Path(folder)

    @contextmanager
    def imported(self, chain: Chain, height: int) -> Iterator[Path]:
        """A data directory that holds `chain` up to `height`."""
        with self.datadir() as datadir:
            file = chain.file() if height == chain.height else chain.part(0, height)
            self.time_import(Import(self.redactd, file, height), datadir)
            yield datadir

    @contextmanager
    def node(self, *flags: str, copy_of: Path | None = None) -> Iterator[Node]:
        with self.datadir(copy_of) as datadir, Node(self.redactd, datadir, *flags) as node:
            yield node

    def time_import(self, run: Import, datadir: Path) -> float:
        """The seconds from starting the process to its end."""
        start = time.perf_counter()
        run.start(datadir).wait()
        seconds = time.perf_counter() - start
        run.check(datadir)
        return seconds

    def seconds(self, run: Import, copy_of: Path | None = None) -> float:
        with self.datadir(copy_of) as datadir:
            return self.time_import(run, datadir)

    def whole(self, chain: Chain) -> Import:
        return Import(self.redactd, chain.file(), chain.height)

    def peer(self, chain: Chain) -> float:
        """The seconds from opening Core's engine to closing it, without Python's own start."""
        with self.datadir() as datadir:
            script = Path(__file__).with_name("peer.py")
            output = subprocess.check_output([sys.executable, script, datadir, chain.file()])
        seconds, height = output.split()
        if int(height) != chain.height:
            raise RuntimeError(f"Core's engine stopped at height {int(height)}")
        return float(seconds)

    def floor(self, chain: Chain) -> float:
        signatures = chain.folder / "signatures.dat"
        return float(
            subprocess.check_output([self.programs / "redact-workload", "floor", signatures])
        )

    def race(self, runs: list[Import]) -> dict[Import, float]:
        """The CPU seconds of each run. They go at once, so that the machine's swings hit all."""
        with ExitStack() as stack:
            datadirs = {run: stack.enter_context(self.datadir()) for run in runs}
            processes = {run: run.start(datadir) for run, datadir in datadirs.items()}
            usages = {run: os.wait4(process.pid, 0)[2] for run, process in processes.items()}
            for run, datadir in datadirs.items():
                run.check(datadir)
        return {run: usage.ru_utime + usage.ru_stime for run, usage in usages.items()}

    def instructions(self, runs: list[Import]) -> dict[Import, float]:
        """The instructions that each run's threads execute outside the kernel."""

        def count(run: Import) -> float:
            with self.datadir() as datadir:
                out = datadir / "cachegrind.out"
                tool = ["valgrind", "--tool=cachegrind", "--cache-sim=no", "--log-file=/dev/null"]
                run.start(datadir, *tool, f"--cachegrind-out-file={out}").wait()
                run.check(datadir)
                return float(re.findall(r"^summary: (\d+)", out.read_text(), re.MULTILINE)[0])

        return dict(zip(runs, on_all_cores(count, runs), strict=True))

    def profiles(self, runs: list[Import]) -> list[attribution.Profile]:
        """The instructions of each run, with those of the redaction code told apart."""

        def profile(run: Import) -> attribution.Profile:
            with self.datadir() as datadir:
                out = datadir / "callgrind.out"
                tool = ["valgrind", "--tool=callgrind", "--compress-strings=no"]
                tool += ["--log-file=/dev/null"]
                run.start(datadir, *tool, f"--callgrind-out-file={out}").wait()
                run.check(datadir)
                return attribution.read(out.read_text().splitlines(), run.height)

        return on_all_cores(profile, runs)


def on_all_cores(measure: Callable[[Import], T], runs: list[Import]) -> list[T]:
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(tqdm(pool.map(measure, runs), "runs", len(runs), leave=False, disable=None))


@contextmanager
def one_core() -> Iterator[None]:
    """The programs that are started meanwhile share one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)

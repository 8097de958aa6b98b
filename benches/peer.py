"""Imports a chain file into Bitcoin Core's engine, and prints the seconds and the height.

Usage: peer.py DATADIR FILE
"""

import os
import sys
import time
from pathlib import Path

import pbk
from pbk.capi import bindings


def main(datadir: Path, file: Path) -> None:
    bindings.btck_logging_disable()  # type: ignore[no-untyped-call, unused-ignore]
    start = time.perf_counter()
    context = pbk.make_context(pbk.ChainType.REGTEST)
    options = pbk.ChainstateManagerOptions(context, str(datadir), str(datadir / "blocks"))
    # Its main thread checks scripts beside the workers.
    options.set_worker_threads_num(len(os.sched_getaffinity(0)) - 1)
    engine = pbk.ChainstateManager(options)
    engine.import_blocks([file])
    height = engine.get_active_chain().height
    # Closing writes its coins to the disk, as redactd's own time includes.
    del engine
    print(time.perf_counter() - start, height)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

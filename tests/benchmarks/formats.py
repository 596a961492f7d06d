"""CPU time and peak memory of reading each format: python tests/benchmarks/formats.py [PAIRS...]"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from threading import Thread

import psutil

from kepcore import InputError, write
from kepcore.generate import generate_pool

SUFFIXES = (".json", ".kepcore", ".wmd", ".csv", ".xlsx", ".graphml")


def measure(path):
    """Seconds of CPU and peak megabytes of a fresh process that reads the file."""
    script = "import sys, kepcore; kepcore.read(sys.argv[1]); print(flush=True); input()"
    command = [sys.executable, "-c", script, path]
    with psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        peak, done = 0, Thread(target=process.stdout.readline)
        done.start()
        while done.is_alive():
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))
            time.sleep(0.02)
        seconds = sum(process.cpu_times()[:4])
        process.communicate(b"\n")
    return "refused" if process.returncode else f"{seconds:6.1f} s {peak / 1e6:6.0f} MB"


def main(sizes):
    for pairs in sizes:
        pool = generate_pool("uk", pairs, pairs // 20, seed=1)
        print(pool)
        for suffix in SUFFIXES:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"pool{suffix}")
                try:
                    write(pool, path)
                except InputError as error:
                    print(f"{suffix:9} {error}")
                else:
                    print(f"{suffix:9} {path.stat().st_size / 1e6:6.1f} MB file  {measure(path)}")


if __name__ == "__main__":
    main([int(pairs) for pairs in sys.argv[1:]] or [1000, 2000])

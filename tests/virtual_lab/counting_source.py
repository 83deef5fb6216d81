"""An LSL source whose samples count, so that a lost or doubled one shows.

Arguments: NAME SOURCE_ID FIRST CHANNELS RATE. Channel c of sample n holds FIRST + n + c. It sends
nothing while a file called NAME.hold exists in the working folder.
"""

import sys
import time
from pathlib import Path

import numpy as np

from .isolation import import_pylsl_on_loopback


def send(name, source_id, first, n_channels, rate):
    pylsl = import_pylsl_on_loopback()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", n_channels, rate, "int32", source_id))
    print("sending", flush=True)
    start_s, n_due, count = pylsl.local_clock(), 0, first
    while True:
        time.sleep(0.02)
        n_before, n_due = n_due, int((pylsl.local_clock() - start_s) * rate)
        if n_due > n_before and not Path(f"{name}.hold").exists():
            counts = count + np.arange(n_due - n_before)
            samples = (counts[:, None] + np.arange(n_channels)).astype(np.int32)
            outlet.push_chunk(samples, start_s + n_due / rate)
            count += len(counts)


if __name__ == "__main__":
    send(*sys.argv[1:3], *map(int, sys.argv[3:]))

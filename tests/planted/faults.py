"""What goes wrong with electrodes, done to a signal (channels, samples) in µV."""

import numpy as np

FAULTS = (
    *("noise x1", "noise x3", "hum", "flat", "bridged", "swapped", "gain x3", "gain x0.3"),
    *("three noisy", "all x3", "unit", "average reference", "noisy reference"),
)


def with_fault(fault, data_uv, rate, usual_uv, rng):
    """The spoilt signal, and the rows at fault: none if the fault is of the whole cap.

    Sizes are multiples of a channel's `usual_uv`. Noise is white, so only a part of it falls in a
    model's bands. A bridge joins a channel to the one that it most resembles.
    """
    data, usual_uv = data_uv.copy(), np.asarray(usual_uv)
    n_channels, n_samples = data.shape
    rows = rng.permutation(n_channels)[: {"swapped": 2, "three noisy": 3}.get(fault, 1)].tolist()
    noise, size = rng.normal(size=(len(rows), n_samples)), fault.partition(" x")[2]
    match fault.partition(" x")[0]:
        case "noise" | "three noisy":
            data[rows] += float(size or 3) * usual_uv[rows, None] * noise
        case "hum":
            data[rows] += (
                30 * usual_uv[rows, None] * np.sin(100 * np.pi * np.arange(n_samples) / rate)
            )
        case "flat":
            # An input that is shorted still has the amplifier's own noise.
            data[rows] = 0.2 * usual_uv[rows, None] * noise
        case "bridged":
            rows.append(int(np.argsort(np.corrcoef(np.diff(data))[rows[0]])[-2]))
            data[rows] = data[rows].mean(axis=0) + 0.1 * rng.normal(size=(2, n_samples))
        case "swapped":
            data[rows] = data[rows[::-1]]
        case "gain":
            data[rows] *= float(size)
        case "all" | "unit":
            return data * float(size or 1000), []
        case "average reference":
            return data - data.mean(axis=0), []
        case "noisy reference":
            return data + 3 * np.median(usual_uv) * noise, []
    return data, rows

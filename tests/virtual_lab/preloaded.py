"""What the process that forks `cueline` commands has loaded. Nothing else imports this.

None of these opens a device, or reads what a test sets in the environment.
"""

import gc
from contextlib import suppress
from importlib import import_module

_LIBRARIES = """
    av h5py jinja2 joblib pandas scipy.interpolate scipy.io scipy.signal scipy.stats
    matplotlib.backends.backend_agg matplotlib.backends.backend_svg matplotlib.figure
    mne.channels mne.epochs mne.io sklearn.model_selection
    """
# PsychoPy itself reads the home folder and opens the display as it loads.
_PSYCHOPY_NEEDS = "arabic_reshaper json_tricks openpyxl requests yaml"
_OWN = """
    cueline.analysis.alignment cueline.analysis.decoding.reporting cueline.analysis.pipeline
    cueline.analysis.simulation cueline.app.cli cueline.experiment.run.launch
    cueline.hrtf.equalise virtual_lab.forking
    """

gc.disable()
try:
    for name in f"{_LIBRARIES} {_OWN} {_PSYCHOPY_NEEDS}".split():
        # The command that needs it will say what is missing.
        with suppress(ImportError):
            import_module(name)
finally:
    # A collection in a fork would visit, and so copy, every page of the libraries' objects.
    gc.freeze()
    gc.enable()

"""`cueline hrtf list`: the HRTF sets that have a name."""

from ..shared.terminal import print_columns


def list_() -> None:
    """List the sets that can be used by name."""
    from ....hrtf.store import cipic_folder, installed

    print_columns([("kemar", "MIT KEMAR, normal pinna (built in)"), *installed().items()])
    print(f'\n"cueline hrtf fetch cipic:003" adds a CIPIC subject to {cipic_folder()}')
    print("A path works too: a .sofa file, an hrir_final.mat, or MIT's WAV files as folder or zip.")

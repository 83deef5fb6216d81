"""Opening the rig's display, with a plain message where there is none."""

from ....common.desktop import has_desktop
from ....common.errors import CuelineError
from ....protocols.language.document import Settings
from ...rig.display import DisplayRig
from .. import win32
from .screens import Display, NoDisplay


def open_display(rig: DisplayRig, settings: Settings) -> Display:
    win32.keep_time()
    if rig.layout == "none":
        return NoDisplay(rig)
    cure = 'run this on the lab PC\'s desktop, or set "layout: none" in the rig'
    if not has_desktop():
        raise CuelineError(f"display: there is no screen to open a window on; {cure}")
    win32.prepare_for_windows()
    try:
        from .windows import Windows

        return Windows(rig, settings)
    except CuelineError:
        raise
    except Exception as error:
        # pyglet and PsychoPy raise many kinds, from the import on, for a missing screen or driver.
        raise CuelineError(f"display: no OpenGL window opens ({error}); {cure}") from error

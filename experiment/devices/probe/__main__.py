"""A probe as a process. It reports one result, or a `CuelineError`."""

from ....common.child import Parent
from ....common.errors import CuelineError
from .messages import ListDevices, OpenCard, ShowNumbers

_LAST_RESORT_S = 3.0


def main() -> None:
    parent = Parent(_LAST_RESORT_S)
    try:
        match parent.brief:
            case ListDevices(kind):
                from .listing import LISTERS

                parent.report(LISTERS[kind]())
            case ShowNumbers(duration_s):
                from .monitor_numbers import show_numbers

                show_numbers(duration_s, is_off=lambda: bool(parent.inbox))
                parent.report(True)
            case OpenCard(audio):
                from .tones import play_tones

                play_tones(audio, parent)
    except CuelineError as error:
        parent.report(error)
    parent.leave()


if __name__ == "__main__":
    main()

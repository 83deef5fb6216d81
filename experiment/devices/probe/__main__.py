"""A probe as a process. It reports one result, or a `CuelineError`."""

from ....common.parent import Parent, serve
from .messages import ListDevices, OpenCard, ShowNumbers

_LAST_RESORT_S = 3.0


def main(parent: Parent) -> None:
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


if __name__ == "__main__":
    serve(main, _LAST_RESORT_S)

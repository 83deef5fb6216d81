"""What start.py calls: `download`, `test [--quick] [PYTEST ARGS]` or `run PROGRAM [ARGS]`."""

import signal
import sys
from pathlib import Path
from subprocess import CalledProcessError

from .building import BuildError, build, download, say
from .pc import new_pc, program
from .testing import run_tests


def main(action: str, *args: str) -> int:
    # Each of these then leaves by the way that ends the lab's programs.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        if action == "download":
            download()
            return 0
        build()
        if action == "test":
            return run_tests(args)
        with new_pc() as pc:
            return pc.call([program(args[0]), *args[1:]], Path.cwd())
    except (BuildError, CalledProcessError, OSError) as error:
        say(str(error))
        return 2
    except KeyboardInterrupt:
        say("interrupted; run the same command again to go on")
        return 130


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""Try a configuration and compile the edge, then print where the model belongs.

No command for users: the installer runs this module as the service's user.
"""

import argparse
import logging
import sys
from pathlib import Path

from ...protocol.errors import InputError
from ..deploy.rehearsal import rehearse_configuration
from .main import EXIT_BAD_INPUT


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", type=Path, required=True)
    parser.add_argument("--model", type=Path, help="in place of the configuration's")
    args = parser.parse_args()
    logging.basicConfig(level=logging.ERROR, format="%(message)s")
    try:
        print(rehearse_configuration(args.config, args.model))
    except InputError as error:
        print("myoedge:", error, file=sys.stderr)
        return EXIT_BAD_INPUT
    return 0


if __name__ == "__main__":
    sys.exit(main())

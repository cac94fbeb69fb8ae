"""Runs in the peers' environment: answers one JSON line for each that it reads, so that a peer stays warm."""

import importlib
import json
import os
import sys


def main() -> None:
    # The peers print from C, so the answers get the real standard output and all else goes to standard error.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    peer = importlib.import_module(f"with_{sys.argv[1]}")
    for line in sys.stdin:
        print(json.dumps(peer.run(**json.loads(line))), file=answers, flush=True)


if __name__ == "__main__":
    main()

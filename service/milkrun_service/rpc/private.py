"""The process behind `local_server`."""

import os
import sys

from milkrun_service.rpc.lifecycle import serve
from milkrun_service.settings import SettingsError, read_settings
from milkrun_service.workers.pool import WorkerCannotStart

# Limits are read from the environment, but the ports and secrets there are meant for a shared server.
_INHERITED = ("MILKRUN_MAX_", "MILKRUN_WORKER_MEMORY_MIB", "MILKRUN_THREADS", "MILKRUN_QUEUE")


def main() -> None:
    parent, workers, threads = sys.argv[1:]
    flags = {"listen": "127.0.0.1:0", "workers": workers, "threads": threads or None, "grace_period": "0"}
    flags["query_workers"] = "0"
    environment = {name: value for name, value in os.environ.items() if name.startswith(_INHERITED)}
    try:
        serve(read_settings(flags, environment), int(parent))
    except (SettingsError, WorkerCannotStart) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()

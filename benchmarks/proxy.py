"""A real nginx on loopback in front of replicas, set up by deploy/nginx.conf. The client's tests use it too."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.replica import free_port, is_listening, wait_for

NGINX = shutil.which("nginx", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))

_SITE = Path(__file__).parents[1] / "deploy/nginx.conf"
_TEMPORARY_FOLDERS = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@contextlib.contextmanager
def nginx(replicas: Sequence[str], *, http: bool = False, defaults: str = "") -> Iterator[str]:
    """Yields the address to call, for gRPC or for HTTP. `defaults` are directives that replace nginx's own."""
    if NGINX is None:
        raise RuntimeError("nginx is not installed")
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nginx.conf").write_text(_configuration(defaults + _site(port, replicas, http)))
        with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as process:
            try:
                wait_for(lambda: is_listening(port) or process.poll() is not None)
                if process.returncode is not None:
                    raise RuntimeError(f"nginx did not start: {Path(folder, 'error.log').read_text()}")
                yield f"127.0.0.1:{port}"
            finally:
                process.kill()


def _site(port: int, replicas: Sequence[str], http: bool) -> str:
    """The whole file, with the other protocol on a port that nobody calls."""
    site = _SITE.read_text()
    for listen, is_wanted in (("127.0.0.1:50051", not http), ("127.0.0.1:3000", http)):
        site = site.replace(f"listen {listen}", f"listen 127.0.0.1:{port if is_wanted else free_port()}")
    return re.sub(
        r"( *server )127\S+(.*\n) *server 127.*\n",
        lambda line: "".join(line[1] + each + line[2] for each in replicas),
        site,
    )


def _configuration(site: str) -> str:
    """One process, which writes only in its own folder."""
    folders = "".join(f"{name}_temp_path {name};\n" for name in _TEMPORARY_FOLDERS)
    return f"daemon off; master_process off; pid pid; events {{}}\nhttp {{ access_log off;\n{folders}{site}}}\n"

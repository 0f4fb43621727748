"""The pool of solver processes. `main`, `calls` and `publisher` run in a worker, and the rest in the server."""

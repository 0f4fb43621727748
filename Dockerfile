ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS base
# The solver is compiled while the image is built, and Numba would tie that to the builder's own processor.
# "generic" runs on any. Where every node has AVX2, CPU=x86-64-v3 lets the compiler use it.
ARG CPU=generic
ENV NUMBA_CPU_NAME=${CPU} \
    NUMBA_CPU_FEATURES="" \
    MILKRUN_CACHE_DIR=/opt/milkrun/kernels \
    PATH=/opt/milkrun/bin:${PATH}
# Python's images ship no bytecode, so on a read-only root each worker would compile the standard library anew.
RUN python3 -m compileall -q -x '/(tests?|site-packages)/' "$(python3 -c 'import os; print(os.path.dirname(os.__file__))')"

FROM base AS build
WORKDIR /source
COPY requirements/runtime.txt .
RUN python3 -m venv /opt/milkrun && pip install --no-cache-dir --requirement runtime.txt
COPY pyproject.toml .
COPY client client
COPY service service
RUN pip install --no-cache-dir --no-deps . \
    && pip check \
    && milkrun serve --compile-only \
    && chmod -R a+rX /opt/milkrun/kernels

FROM base
COPY --from=build /opt/milkrun /opt/milkrun
# The server refuses this address until it is given tokens, a client CA, or --allow-unauthenticated.
ENV MILKRUN_LISTEN=0.0.0.0:50051 \
    PYTHONDONTWRITEBYTECODE=1
USER 65532:65532
EXPOSE 50051
ENTRYPOINT ["milkrun"]
CMD ["serve"]

# From the repository's root: docker build -f deploy/docker/Dockerfile -t quakecast:local .
FROM python:3.13-slim

COPY pyproject.toml README.md /source/
COPY framework /source/framework
COPY plugins /source/plugins
RUN pip install --no-cache-dir "/source[s3]" \
    && useradd --uid 1000 --create-home quakecast \
    && install --directory --owner quakecast /data

USER 1000
# The installed package is read-only, so compiled kernels are cached here.
ENV NUMBA_CACHE_DIR=/tmp/numba OMP_NUM_THREADS=1
WORKDIR /data
CMD ["quakecast", "--help"]

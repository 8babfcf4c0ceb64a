# From the root of the checkout: docker build -f deploy/Dockerfile -t gridwright:0.1.0 .
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /source/
COPY shared /source/shared
COPY services /source/services
COPY flows /source/flows
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[dask,opendss,pandapower]" \
    && rm -r /source \
    && useradd --uid 10001 --home-dir /data gridwright \
    && install -d -o gridwright /data

ENV GRIDWRIGHT_HOME=/data NUMBA_CACHE_DIR=/data/kernels
USER 10001
WORKDIR /data
ENTRYPOINT ["gridwright"]
CMD ["--help"]

# From the root of the checkout: docker build -f deploy/Dockerfile -t centralpath .
# The same image runs the server, the command line, and Dask's scheduler and workers.

# Any image of Debian 12.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS build
# Debian keeps only a package's latest security update, so a pinned version would soon fail to install.
# hadolint ignore=DL3008
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates g++ libopenblas-dev libsuitesparse-dev python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/centralpath
ENV PATH=/opt/centralpath/bin:$PATH
WORKDIR /source
COPY requirements/cluster.txt ./
# scikit-sparse has no wheel. Install it last, so that it is built with the locked Cython and NumPy.
RUN grep -v '^scikit-sparse' cluster.txt >wheels.txt \
    && grep '^scikit-sparse' cluster.txt >sources.txt \
    && pip install --no-cache-dir --no-deps --requirement wheels.txt \
    && pip install --no-cache-dir --no-deps --no-build-isolation --requirement sources.txt
COPY . .
RUN pip install --no-cache-dir --no-deps --no-build-isolation . \
    && pip uninstall --yes cython setuptools pip

FROM ${BASE_IMAGE}
# Install OpenBLAS explicitly. Otherwise CHOLMOD gets the reference BLAS, which is many times slower.
# hadolint ignore=DL3008
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates libcholmod3 libopenblas0-pthread python3 tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --home-dir /tmp centralpath \
    && install -d -m 700 -o centralpath -g centralpath /data
COPY --from=build /opt/centralpath /opt/centralpath
# With these settings, the server refuses to start until authentication is configured.
ENV PATH=/opt/centralpath/bin:$PATH \
    CENTRALPATH_LISTEN=0.0.0.0:50051 \
    CENTRALPATH_METRICS_LISTEN=127.0.0.1:9464 \
    CENTRALPATH_DATA_DIR=/data \
    CENTRALPATH_LOG_FORMAT=json
USER 10001:10001
WORKDIR /tmp
VOLUME /data
EXPOSE 50051 9464
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s CMD ["python", "-m", "centralpath_server.probe"]
ENTRYPOINT ["tini", "--", "centralpath"]
CMD ["serve"]

# From the top of the checkout: docker build -f docker/Dockerfile -t resolvent-hpc .
# BASE is any image of Debian 12 or 13.
ARG BASE=docker.io/library/debian:13-slim
FROM ${BASE}

COPY . /opt/resolvent-hpc
RUN PIP_NO_CACHE_DIR=1 /opt/resolvent-hpc/scripts/setup \
    && chmod -R a+rX /opt/resolvent-hpc \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 resolvent \
    && install -d -o resolvent -g resolvent /work

ENV PATH=/opt/resolvent-hpc/.venv/bin:$PATH
# A container may forbid ranks to read each other's memory (Open MPI 4, then 5).
ENV OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_smsc=^cma
# A user given by --user has no home to keep the font cache in.
ENV MPLCONFIGDIR=/tmp/matplotlib

USER resolvent
WORKDIR /work
CMD ["resolvent-hpc", "--help"]

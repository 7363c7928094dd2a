# docker build -t morrey .
# docker run --rm --user "$(id -u):$(id -g)" -e RANKS=2 -v "$PWD:/data" morrey experiment.yaml
ARG BASE=debian:trixie-slim
FROM ${BASE}

# Densities are compiled at run time, so the compiler stays. EGL is for `morrey view`.
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        ca-certificates gcc libc6-dev libegl1 libgl1 libopengl0 python3-dev python3-venv tini \
    && rm -rf /var/lib/apt/lists/*

COPY requirements.txt /src/
RUN python3 -m venv /opt/morrey \
    && /opt/morrey/bin/pip install --no-cache-dir --no-deps -r /src/requirements.txt
COPY pyproject.toml README.md /src/
COPY app /src/app
COPY forms /src/forms
COPY meshes /src/meshes
COPY morrey/*.py morrey/py.typed /src/morrey/
RUN /opt/morrey/bin/pip install --no-cache-dir --no-deps /src \
    && rm -rf /src \
    && install -d -m 1777 /data
COPY docker/entrypoint /usr/local/bin/entrypoint

ENV PATH=/opt/morrey/bin:/usr/local/bin:/usr/bin:/bin RANKS=1
WORKDIR /data
ENTRYPOINT ["tini", "--", "/usr/local/bin/entrypoint"]

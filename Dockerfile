# Any image with Python 3.11 or later as `python3`, its `venv` module and `useradd` will do.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS dependencies
WORKDIR /source
COPY pyproject.toml constraints.txt ./
RUN python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" > requirements.txt \
    && python3 -m venv /opt/dispatch \
    && /opt/dispatch/bin/pip install --no-cache-dir --constraint constraints.txt --requirement requirements.txt

FROM dependencies AS package
COPY README.md ./
COPY app app
COPY migrations migrations
RUN /opt/dispatch/bin/pip install --no-cache-dir --no-deps --prefix /package .

FROM ${BASE}
RUN useradd --uid 10001 --user-group --create-home dispatch \
    && install --directory --owner dispatch --group dispatch --mode 700 /data
# The dependencies are nearly all of the image, so they keep their layer when only the code changes.
COPY --from=dependencies /opt/dispatch /opt/dispatch
COPY --from=package /package /opt/dispatch
# The compiled search suits one kind of processor, so the worker makes it where it runs.
ENV PATH=/opt/dispatch/bin:/usr/local/bin:/usr/bin:/bin \
    DISPATCH_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/data/kernels
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
# The API books tickets without a worker, so a worker's fault must not get it restarted.
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz?worker=false'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["studio-dispatch"]
CMD ["serve", "--host", "0.0.0.0"]

FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/barstress \
    && /opt/barstress/bin/pip install --no-cache-dir --constraint constraints.txt ".[postgres,dask,remote]"

FROM python:3.12-slim
# New volumes take their owner from these folders.
RUN useradd --uid 10001 --create-home barstress \
    && install --directory --owner barstress --group barstress /data /prefect
COPY --from=build /opt/barstress /opt/barstress
ENV PATH=/opt/barstress/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    BARSTRESS_HOME=/data \
    NUMBA_CACHE_DIR=/home/barstress/numba \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
USER 10001
WORKDIR /home/barstress
CMD ["barstress", "--help"]

FROM python:3.12-slim

ENV PYTHONUNBUFFERED=1 \
    PATH=/opt/simval/bin:$PATH \
    SIMVAL_DATA=/data

# The pinned libraries come first, so that a change to simval alone reuses this layer.
WORKDIR /build
COPY requirements.txt ./
RUN python -m venv /opt/simval && pip install --no-cache-dir -r requirements.txt

COPY . ./
RUN pip install --no-cache-dir --no-deps . \
    && useradd --create-home --uid 10001 simval \
    && install -d -o simval -g simval -m 700 /data

USER 10001
WORKDIR /home/simval
VOLUME /data
EXPOSE 8501

HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
    CMD ["python", "-m", "simval_app.server.health"]

CMD ["simval", "serve", "--host", "0.0.0.0", "--port", "8501", "--no-browser"]

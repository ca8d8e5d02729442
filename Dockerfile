FROM python:3.11-slim

COPY requirements.txt /tmp/
COPY pyproject.toml README.md /tmp/pvfleet/
COPY migrations /tmp/pvfleet/migrations
COPY pvfleet /tmp/pvfleet/pvfleet
RUN pip install --no-cache-dir --constraint /tmp/requirements.txt "/tmp/pvfleet[dask]" \
    && rm -r /tmp/pvfleet /tmp/requirements.txt \
    && useradd --system --uid 10001 --home-dir /var/lib/pvfleet pvfleet \
    && install -d -o pvfleet -m 0700 /var/lib/pvfleet /backup \
    && install -d -o pvfleet /inbox /report

USER pvfleet
WORKDIR /var/lib/pvfleet
ENV PVFLEET_HOME=/var/lib/pvfleet
ENTRYPOINT ["pvfleet"]
CMD ["serve"]

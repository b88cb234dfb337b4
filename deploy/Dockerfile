# From the repository's root: docker build -f deploy/Dockerfile -t hazardline .
FROM python:3.11-slim AS build
WORKDIR /source
COPY README.md constraints.txt pyproject.toml ./
COPY pricing pricing
COPY schemas schemas
COPY streams streams
RUN python -m venv /opt/hazardline \
    && /opt/hazardline/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/hazardline /opt/hazardline

# Numba keys its cache by processor, so by default another machine would compile again.
# Where every host has AVX2, --build-arg CPU=x86-64-v3 lets the kernels use it.
ARG CPU=generic
ENV PATH=/opt/hazardline/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/hazardline \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    HAZARDLINE_HTTP_HOST=0.0.0.0

# Numba reads a cache only from a folder in which it may write.
RUN useradd --uid 10001 --user-group --no-create-home hazardline \
    && install -d -o hazardline -g hazardline /var/cache/hazardline /var/lib/hazardline
USER 10001:10001
WORKDIR /tmp
RUN python -c "from streams.warm_up import warm_up; warm_up()" \
    && python -c "from streams.books.warm_up import warm_up_indices; warm_up_indices()"

EXPOSE 8050 9464
ENTRYPOINT ["hazardline"]
CMD ["worker"]

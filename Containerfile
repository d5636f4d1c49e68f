# The image that `hercplex export kubernetes` runs:  podman build -t hercplex:0.1.0 .
FROM debian:bookworm-slim AS build
COPY . /source
WORKDIR /source
RUN rm -rf build && tools/quickstart build && make -C build install DESTDIR=/staged
# The packages that own the libraries which the program was linked with.
RUN ldd build/hercplex | sed -n 's|.*=> .*/\([^/]*/[^/ ]*\) .*|*/\1|p' | xargs dpkg-query -S | cut -d: -f1 | sort -u >/packages

FROM debian:bookworm-slim
COPY --from=build /packages /tmp/packages
RUN apt-get update && xargs apt-get install -y --no-install-recommends </tmp/packages && rm -rf /var/lib/apt/lists/* /tmp/packages
COPY --from=build /staged/ /
RUN useradd --uid 3990 --user-group --home-dir /data --create-home hercplex
USER 3990:3990
WORKDIR /data
ENTRYPOINT ["hercplex"]
CMD ["help"]

# Built from the folder that deploy/stage fills, so that no image has to be pulled. deploy/images does both.
FROM scratch AS warmgrid-nats
COPY nats/ /
COPY --chown=65532:65532 data/ /data/
USER 65532:65532
ENTRYPOINT ["/nats-server"]

FROM scratch AS warmgrid
COPY warmgrid/ /
COPY --chown=65532:65532 data/ /data/
USER 65532:65532
ENV WARMGRID_DATA=/data WARMGRID_LISTEN=0.0.0.0:8080
HEALTHCHECK --interval=20s CMD ["/warmgrid", "health"]
ENTRYPOINT ["/warmgrid"]

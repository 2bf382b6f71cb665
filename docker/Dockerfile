# From the checkout's root:
#   docker build -t hm_fenicsx -f docker/Dockerfile .
#   docker run --rm -v "$PWD":/data hm_fenicsx cases/test5.py
FROM debian:13-slim

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        python3-dolfinx python3-dolfinx-real python3-dolfinx-mpc libopenblas0-pthread \
        python3-slepc4py-real gcc libc6-dev \
        python3-gmsh python3-pip python3-scipy python3-threadpoolctl python3-tqdm python3-xarray \
        python3-pyvista python3-matplotlib python3-imageio-ffmpeg ffmpeg \
        libgl1 libgl1-mesa-dri \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/*
# Debian 13 has no package of it. Without dependencies, so that the stack keeps its NumPy.
RUN python3 -m pip install --break-system-packages --root-user-action=ignore --no-cache-dir \
    --no-deps pyfftw==0.15.1

COPY hm_fenicsx /opt/hm_fenicsx/hm_fenicsx
COPY cases /opt/hm_fenicsx/cases
COPY LICENSE scripts/environment.sh scripts/launch docker/entrypoint /opt/hm_fenicsx/
# Any user can read it, whatever the umask of the checkout.
RUN chmod -R a+rX /opt/hm_fenicsx && python3 -m compileall -q /opt/hm_fenicsx

ENV PYTHONPATH=/opt/hm_fenicsx
ENV LANG=C.UTF-8
WORKDIR /data
ENTRYPOINT ["/opt/hm_fenicsx/entrypoint"]
CMD ["--help"]

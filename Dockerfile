FROM dolfinx/dolfinx:v0.11.0

COPY . /opt/lcn-dolfinx
RUN python3 -m pip install --no-cache-dir --break-system-packages '/opt/lcn-dolfinx[test]'

WORKDIR /work
CMD ["lcn", "--help"]

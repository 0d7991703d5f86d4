FROM dolfinx/dolfinx:v0.11.0

COPY . /opt/lcn-dolfinx
RUN python3 -m pip install --no-cache-dir --break-system-packages '/opt/lcn-dolfinx[contact,test]'

# The compiled kernels stay in the mounted folder, so that they outlive the container.
ENV XDG_CACHE_HOME=/work/.cache HOME=/tmp
WORKDIR /work

# Commands run as the owner of that folder, so that what they write is the user's.
# The image's PYTHONPATH ends in a colon, so Python would import a user's random.py from there.
ENTRYPOINT ["sh", "-c", "export PYTHONPATH=${PYTHONPATH%:}; if [ $(id -u) = 0 ] && [ $(stat -c %u .) != 0 ]; then exec setpriv --reuid=$(stat -c %u .) --regid=$(stat -c %g .) --clear-groups \"$@\"; fi; exec \"$@\"", "--"]
CMD ["lcn", "--help"]

# shellcheck shell=bash
# Debian roots made by debootstrap, for scripts/test-docker and scripts/test-versions.

need_root() {
    if ((EUID != 0)) || ! command -v debootstrap >/dev/null; then
        echo "Error: Run this as root on Debian, after: apt-get install debootstrap" >&2
        exit 2
    fi
}

# make_root SUITE ROOT: a minimal Debian, from the mirror that apt uses here.
make_root() {
    local mirror
    # shellcheck disable=SC2016 # apt expands it.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    echo "Making a Debian $1 root in $2"
    debootstrap --variant=minbase "$1" "$2" "${mirror:?run apt-get update first}" >/dev/null
    # As in Debian's container images: installing a package starts no service.
    printf '#!/bin/sh\nexit 101\n' >"$2/usr/sbin/policy-rc.d"
    chmod +x "$2/usr/sbin/policy-rc.d"
}

# mount_system ROOT: call it only in a mount namespace, which takes the mounts with it when it ends.
mount_system() {
    mount --bind "$1" "$1" # Tools expect / to be a mount point.
    mount -t proc proc "$1/proc"
    mount --rbind /sys "$1/sys"
    mount --rbind /dev "$1/dev"
}
export -f mount_system

# in_root ROOT COMMAND...: run it with no environment but the settings for reaching the network.
in_root() {
    local root=$1 name settings=() bundle=${PIP_CERT:-${SSL_CERT_FILE:-}}
    for name in $(compgen -e); do
        case $name in
        PIP_INDEX_URL | PIP_EXTRA_INDEX_URL | PIP_TRUSTED_HOST | PIP_*TIMEOUT | *_proxy | *_PROXY | \
            OPENBLAS_* | OMPI_MCA_btl) settings+=("$name=${!name}") ;;
        esac
    done
    if [[ -f $bundle ]]; then
        cp "$bundle" "$root/etc/host-certificates.crt"
        settings+=({PIP_CERT,SSL_CERT_FILE}"=/etc/host-certificates.crt")
    fi
    cp /etc/hosts /etc/resolv.conf "$root/etc/"
    # shellcheck disable=SC2016 # The inner shell expands them.
    unshare --mount bash -ec 'mount_system "$0"; exec chroot "$0" "$@"' "$root" \
        env -i HOME=/root LANG=C.UTF-8 PATH=/usr/local/bin:/usr/sbin:/usr/bin "${settings[@]}" "${@:2}"
}

# copy_checkout FOLDER: the files that git has or would add, as they are in the work tree.
copy_checkout() {
    mkdir -p "$1"
    git -c safe.directory="$PWD" ls-files -z --cached --others --exclude-standard |
        tar --create --null --ignore-failed-read --files-from - |
        tar --extract --no-same-owner --directory "$1"
}

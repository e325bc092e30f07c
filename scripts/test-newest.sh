#!/usr/bin/env bash
# Run the tests on the newest Python, libraries and R that Debian has. This needs root.
#
# It builds a tree of Debian sid, with pandas from experimental, once, from the mirror that
# apt already uses. It then runs `make setup` and pytest on a copy of the checkout
# inside it. Arguments go to pytest.
#
#   TREE  where the tree is kept (default: build/sid)
set -euo pipefail
cd "$(dirname "$0")/.."
readonly TREE=${TREE:-$PWD/build/sid}

if [ "$(id -u)" != 0 ]; then
  echo "test-newest: this needs root, for chroot. Run it with sudo." >&2
  exit 1
fi

if [ ! -e "$TREE/.built" ]; then
  command -v mmdebstrap >/dev/null ||
    { apt-get update -qq && apt-get install -y -qq --no-install-recommends mmdebstrap; }
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' |
    sed -n 1p)
  echo "test-newest: building Debian sid in $TREE"
  mkdir -p "$TREE"
  # The tree's apt checks dates as the host's does.
  dates=$(apt-config dump Acquire | grep '^Acquire::Check-' || true)
  mmdebstrap --variant=apt --aptopt="${dates:-Acquire::Retries 3}" \
    --include=ca-certificates,git,make,python3,python3-pyarrow,tzdata \
    sid "$TREE" "deb $mirror sid main" "deb $mirror experimental main"
  printf 'Package: python3-pandas*\nPin: release a=experimental\nPin-Priority: 900\n' \
    >"$TREE/etc/apt/preferences.d/pandas"
  touch "$TREE/.built"
fi

# The tree reaches the network as this machine does.
for file in /etc/resolv.conf /etc/hosts /etc/ssl/certs/ca-certificates.crt; do
  cp -L "$file" "$TREE$file"
done
mkdir -p "$TREE/project"
git ls-files -z --cached --others --exclude-standard |
  tar --null --ignore-failed-read -T - -cf - | tar -xf - -C "$TREE/project"

# The mounts are in a namespace of their own, so they end with the run.
exec unshare --mount sh -ec '
  tree=$1 && shift
  mount --rbind /dev "$tree/dev" && mount --rbind /proc "$tree/proc"
  exec chroot "$tree" env HOME=/root LANG=C.UTF-8 PYVARBRIDGE_REQUIRE_R=1 \
    OPENBLAS_NUM_THREADS=1 PATH=/usr/sbin:/usr/bin sh -ec "
      cd /project && bash scripts/setup.sh testing && make setup && .venv/bin/pyvarbridge doctor
      exec .venv/bin/python -m pytest -n auto \"\$@\"" pytest "$@"
' test-newest "$TREE" "$@"

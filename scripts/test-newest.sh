#!/usr/bin/env bash
# Run the tests on the newest Python, libraries and R that Debian has. This needs root.
#
# It builds a tree of Debian sid, with pandas from experimental, once, from the mirror that
# apt already uses. There an ordinary user runs `make setup` and pytest on a copy of the
# checkout. Model files go in from this machine's .venv, and come back. Arguments go to pytest.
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
rm -rf "$TREE/project"
mkdir -p "$TREE/project/build/"{old,new}
.venv/bin/python -m tests.released.crossing write "$TREE/project/build/old"
git ls-files -z --cached --others --exclude-standard |
  tar --null --ignore-failed-read -T - -cf - | tar -xf - -C "$TREE/project"

# Root installs the system's packages, and the user all the rest.
cat >"$TREE/project/build/inside.sh" <<'END'
cd /project
export LANG=C.UTF-8 PYVARBRIDGE_REQUIRE_R=1 OPENBLAS_NUM_THREADS=1
if [ "$(id -u)" = 0 ]; then
  bash scripts/setup.sh testing && bash scripts/setup.sh system
  chown -R 1000:1000 /project && install -d -o 1000 -g 1000 /home/tester
  grep -q '^tester:' /etc/passwd || echo tester:x:1000:1000::/home/tester:/bin/sh >>/etc/passwd
  exec setpriv --reuid 1000 --regid 1000 --clear-groups \
    env HOME=/home/tester USER=tester LOGNAME=tester sh -e "$0" "$@"
fi
make setup
.venv/bin/pyvarbridge doctor
.venv/bin/python -m tests.released.crossing check build/old
.venv/bin/python -m tests.released.crossing write build/new
exec .venv/bin/python -m pytest -n auto "$@"
END

# The mounts are in a namespace of their own, so they end with the run.
status=0
unshare --mount sh -ec '
  tree=$1 && shift
  mount --rbind /dev "$tree/dev" && mount --rbind /proc "$tree/proc"
  exec chroot "$tree" env PATH=/usr/sbin:/usr/bin sh -e /project/build/inside.sh "$@"
' test-newest "$TREE" "$@" || status=$?
.venv/bin/python -m tests.released.crossing check "$TREE/project/build/new"
exit $status

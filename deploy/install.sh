#!/bin/sh
# Installs or upgrades latentwalk on Raspberry Pi OS 12 or later, or on Debian. Run it with sudo.
set -eu
prefix=${LATENTWALK_PREFIX:-/opt/latentwalk}
links=${LATENTWALK_LINKS:-/usr/local/bin}
[ "$(id -u)" = 0 ] || { echo "Run this with sudo." >&2; exit 1; }

# The system's numpy and cryptography save building them on a 32-bit system. gcc builds the native core.
apt-get update -qq
apt-get install -qq -y --no-install-recommends python3-venv python3-dev python3-numpy python3-cryptography \
  gcc libc6-dev bluez
/usr/bin/python3 -m venv --system-site-packages "$prefix"
"$prefix/bin/pip" install --quiet --upgrade "$(cd "$(dirname "$0")/.." && pwd)[mqtt,notify,button]"
ln -sf "$prefix/bin/latentwalk" "$links/latentwalk"

if systemctl is-active --quiet latentwalk 2>/dev/null; then
  systemctl restart latentwalk
  echo "latentwalk is upgraded, and its monitor has been restarted."
else
  echo "latentwalk is installed. Next: sudo latentwalk setup"
fi

#!/bin/bash
# Runs a pvfleet command with the account and settings of pvfleet.service: sudo pvfleet status
set -eu

if ((EUID != 0)); then
    echo "error: Only root can read the service's settings. Run this with sudo." >&2
    exit 1
fi

# The caller's own settings could name another database.
unset "${!PVFLEET_@}"
export PVFLEET_HOME=/var/lib/pvfleet

# Parsed, not sourced: a shell would cut a URL at its &, and run the * of a schedule.
setting='^[[:space:]]*([A-Za-z_][A-Za-z0-9_]*)[[:space:]]*=[[:space:]]*(.*[^[:space:]])?'
if [[ -e /etc/pvfleet.env ]]; then
    while IFS= read -r line || [[ $line ]]; do
        if [[ $line =~ $setting ]]; then
            name=${BASH_REMATCH[1]} value=${BASH_REMATCH[2]}
            if [[ $value == \"*\" || $value == \'*\' ]]; then
                value=${value:1:-1}
            fi
            export "$name=$value"
        fi
    done </etc/pvfleet.env
fi

exec runuser -u pvfleet -- /opt/pvfleet/bin/pvfleet "$@"

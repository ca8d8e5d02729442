"""The files for systemd, with their fixed paths and account replaced by the test's own."""

import os
import re
import shlex
import subprocess

import pytest

from tests.docs.reference import commands
from tests.support.fleets import write


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can change to the service's account")
def test_a_command_gets_the_services_account_and_settings(pytestconfig, tmp_path):
    deploy, url = pytestconfig.rootpath / "deploy", "postgresql://me:$x;@db/a?sslmode=require&b=c"
    settings = f"{(deploy / 'pvfleet.env').read_text()} PVFLEET_DATABASE_URL = {url} "
    script = (deploy / "pvfleet.sh").read_text()
    for fixed, own in (
        ("/etc/pvfleet.env", str(write(tmp_path / "env", settings))),
        ("-u pvfleet", "-u nobody"),
        ("/opt/pvfleet/bin/pvfleet", "printenv"),
    ):
        script = script.replace(fixed, own)
    caller = {"PATH": f"{os.defpath}:/usr/sbin:/sbin", "PVFLEET_KEY": "another fleet's"}
    printed = subprocess.check_output(["bash", "-c", script], env=caller, text=True).splitlines()
    home = re.search("PVFLEET_HOME=.*", (deploy / "pvfleet.service").read_text())[0]
    assert {line for line in printed if line.startswith(("PVFLEET_", "USER="))} == {
        "USER=nobody",
        home,
        "PVFLEET_SCHEDULE=0 2 * * *",
        "PVFLEET_SCHEDULE_TIMEZONE=UTC",
        f"PVFLEET_DATABASE_URL={url}",
    }


def test_the_unit_gives_serve_only_options_that_it_has(pytestconfig):
    unit = (pytestconfig.rootpath / "deploy/pvfleet.service").read_text()
    _, name, *arguments = shlex.split(re.search("ExecStart=(.*)", unit)[1])
    known = {flag for option in dict(commands())[name].params for flag in option.opts}
    assert {word for word in arguments if word.startswith("--")} <= known

"""A program that was written against a release keeps working."""

import json

from cueline.app.cli import app

from .command import run
from .comparing import assert_kept
from .frozen import RELEASES, each, each_release, stored
from .interface import describe_commands, describe_names, describe_schema


def test_the_first_release_is_among_the_frozen_ones():
    assert "84d93e6" in [release.name for release in RELEASES]


@each_release
def test_every_command_keeps_its_arguments_and_flags(release):
    assert_kept(stored(release, "interface")["commands"], describe_commands(app))


@each("module", "interface", "names")
def test_every_public_name_keeps_its_parameters_and_members(release, module):
    frozen = {module: stored(release, "interface")["names"][module]}
    assert_kept(frozen, describe_names(frozen))


@each_release
def test_protocols_and_rigs_keep_their_keys_choices_and_defaults(release, tmp_path):
    for part, flags in (("protocol keys", ()), ("rig keys", ("--rig",))):
        schema = json.loads(run(tmp_path, "schema", *flags))
        assert_kept(stored(release, "interface")[part], describe_schema(schema), part)

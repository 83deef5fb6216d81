"""Tables keep their columns, and JSON files their keys."""

import pytest

from .comparing import assert_kept
from .frozen import each, stored
from .outputs import COMMAND_OUTPUTS, analyse_method, describe_results

pytestmark = pytest.mark.slow


@each("command", "outputs", "commands")
def test_what_a_command_writes_keeps_its_columns_and_keys(release, lab, command):
    frozen = stored(release, "outputs")["commands"][command]
    assert_kept(frozen, COMMAND_OUTPUTS[command](lab), command)


@each("method", "outputs", "methods")
def test_the_results_of_a_method_keep_their_tables_columns_and_keys(release, lab, method):
    frozen = stored(release, "outputs")["methods"][method]
    assert_kept(frozen, describe_results(analyse_method(lab, method)), method)

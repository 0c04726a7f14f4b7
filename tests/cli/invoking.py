"""Commands run inside the tests' process, which spares each one the loading of numba and astropy."""

import json

from click.testing import CliRunner

from vrr_hpc.cli.main import commands

ONE_POPULATION = ("--set", "m_max=1", "--set", "a_max=1", "--set", "e_max=0", "--set", "m_c=1")


def invoke(*arguments, code=0):
    result = CliRunner().invoke(commands, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def json_of(*arguments, code=0):
    return strict_json(invoke(*arguments, "--json", code=code).stdout)


def as_options(values):
    return [part for key, value in values.items() for part in ("--set", f"{key}={json.dumps(value)}")]


def in_one_line(text):
    return " ".join(text.split())

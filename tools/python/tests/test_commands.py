"""The wheel's commands behave as the native ones do."""

import os
import re
import shutil
import signal
import subprocess
import sysconfig
from subprocess import PIPE

import pytest

WHEEL = sysconfig.get_path("scripts")


@pytest.fixture(params=[WHEEL, os.environ.get("GRAPHQ_BIN_DIR")], ids=["wheel", "native"])
def start(request):
    def started(name, *arguments, **more):
        program = shutil.which(name, path=request.param)
        streams = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE, "text": True}
        return subprocess.Popen([program, *map(str, arguments)], **streams | more)

    return started


def ended(process, given=None):
    out, errors = process.communicate(given, timeout=60)
    return process.returncode, out, errors


@pytest.mark.parametrize("name", ["graphq", "graphpack"])
def test_a_command_imports_nothing_heavy(name):
    variables = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run([f"{WHEEL}/{name}", "-V"], env=variables, capture_output=True, text=True)
    assert done.stdout.startswith(f"{name} ") and "graphq._native" in done.stderr
    assert not re.search(r"numpy|pandas|pyarrow|\btyping", done.stderr)


def test_exit_codes(start, kronecker, tmp_path):
    run = ["graphq", "run", "-", "--store", kronecker]
    assert ended(start(*run), "degree 0\n")[0] == 0
    assert ended(start(*run), "degree nobody\n")[0] == 3
    assert ended(start("graphpack", "info", tmp_path / "none"))[0] == 1
    code, _, errors = ended(start(*run, "--nonsense"))
    assert code == 2 and "Usage: graphq run" in errors


def test_arguments_are_the_commands_own(start, tmp_path):
    name = os.fsdecode(b"\xff.txt")
    (tmp_path / name).write_text("1 2\n")
    code, out, _ = ended(start("graphpack", "import", name, "--dry-run", cwd=tmp_path))
    assert code == 0 and "\n  graphpack import '" in out


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_in_order_and_other_commands_at_once(start, kronecker, number):
    run = start("graphq", "run", "-", "--store", kronecker)
    print("degree 0", file=run.stdin, flush=True)
    assert run.stdout.readline() and run.stdout.readline().startswith("degree 0")
    generate = start("graphpack", "generate", "kronecker", "--scale", 24)
    assert generate.stdout.readline()
    for process, code in [(run, 128 + number), (generate, -number)]:
        process.send_signal(number)
        assert process.wait(timeout=60) == code
        assert "Traceback" not in ended(process)[2]


def test_a_closed_pipe_is_no_failure(start):
    with start("graphpack", "-q", "generate", "kronecker", "--scale", 24) as generate:
        assert generate.stdout.readline()
        generate.stdout.close()
        assert (generate.wait(timeout=60), generate.stderr.read()) == (0, "")


def test_no_file_takes_the_place_of_a_closed_stream(kronecker, tmp_path):
    script = '"$0" solve mis --store "$1" -o "$2" <&- >&- 2>&-'
    subprocess.run(["sh", "-c", script, f"{WHEEL}/graphq", kronecker, tmp_path / "o"], check=True)
    assert re.fullmatch(r"vertex\tanswer\n(\d+\t(true|false)\n)+", (tmp_path / "o").read_text())


def test_memory_counts_the_interpreter(kronecker):
    def needed(folder):
        program = shutil.which("graphq", path=folder)
        solve = [program, "solve", "mis", "--store", kronecker, "-o", os.devnull]
        refusal = subprocess.run([*solve, "--memory=1M"], capture_output=True, text=True).stderr
        return solve, int(re.search(r"needs at least (\d+)M", refusal)[1])

    (solve, wheel), (_, native) = needed(WHEEL), needed(os.environ.get("GRAPHQ_BIN_DIR"))
    assert wheel >= native + 3
    subprocess.run([*solve, f"--memory={wheel}M"], check=True)

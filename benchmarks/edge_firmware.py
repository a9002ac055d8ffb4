"""Flash and RAM of a run's exported library and model on a Cortex-M4, as arm-none-eabi-gcc links them.

TensorFlow Lite Micro's own code is not counted. Nothing is run on a board.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

from wearseg.edge.commands import export_command
from wearseg.errors import WearsegError
from wearseg.support.console import format_table, say
from wearseg.support.flags import guarded

COMPILER = "arm-none-eabi-gcc"
TARGET = "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os -std=c99 -ffunction-sections -fdata-sections"
# Without start-up code, and with every public name kept, the image holds the library and what it calls.
LINK = "--specs=nano.specs -nostartfiles -Wl,--gc-sections,--entry=har_init"
PUBLIC = ("har_push", "har_gap", "har_write_input", "har_decide", "har_model", "har_class_names", "state")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a folder that wearseg edge train wrote")
    args = parser.parse_args()
    if not shutil.which(COMPILER):
        raise WearsegError(COMPILER, "is not on PATH", "Install gcc-arm-none-eabi and libnewlib-arm-none-eabi")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        export_command(args.run, folder)
        (folder / "state.c").write_text('#include "har.h"\nhar_state state;\n')
        call(f"{COMPILER} {TARGET} -fstack-usage -c har.c har_model.c state.c", folder)
        kept = " ".join(f"-Wl,--undefined={name}" for name in PUBLIC)
        call(f"{COMPILER} {TARGET} {LINK} {kept} har.o har_model.o state.o -lm -o linked.elf", folder)
        rows = [[file, *flash_and_ram(file, folder)] for file in ("har.o", "har_model.o", "state.o", "linked.elf")]
        frames = [int(line.split("\t")[1]) for line in (folder / "har.su").read_text().splitlines()]
        say(call(f"{COMPILER} --version", folder).splitlines()[0])
    say(format_table(["file", "flash, bytes", "RAM, bytes"], rows))
    say(f"The library's largest stack frame has {max(frames)} bytes.")


def flash_and_ram(file: str, folder: Path) -> tuple[int, int]:
    code, data, zeroed = map(int, call(f"arm-none-eabi-size {file}", folder).splitlines()[1].split()[:3])
    return code + data, data + zeroed


def call(command: str, folder: Path) -> str:
    return subprocess.run(command.split(), cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


if __name__ == "__main__":
    raise SystemExit(guarded(main))

#!/usr/bin/env python3
"""Sets up all that napari-jhbl needs, in .venv beside this file, and starts it.

python3 start.py          open napari with the plugin and the MRI sample
python3 start.py test     run the tests, and a few of the viewer's again on PyQt6
python3 start.py ...      any other words go to the jhbl command
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LINUX = sys.platform == "linux"
# PyQt5 has no wheel for Linux or Windows on ARM.
HAS_PYQT5 = sys.platform == "darwin" or platform.machine().lower() not in ("aarch64", "arm64")
BINDINGS = ["pyqt5", "pyqt6"] if HAS_PYQT5 else ["pyqt6"]
READERS = ["sicd", "siemens"]
ON_EVERY_BINDING = ["tests/gui", "-m", "every_binding"]

VIEWER_PACKAGES = [
    *("libgl1", "libegl1", "libgl1-mesa-dri", "libglx-mesa0", "libglib2.0-0", "libfontconfig1"),
    *("libdbus-1-3", "libxkbcommon-x11-0", "libxcb-cursor0", "libxcb-icccm4", "libxcb-image0"),
    *("libxcb-keysyms1", "libxcb-randr0", "libxcb-render-util0", "libxcb-shape0"),
    *("libxcb-xinerama0", "fonts-dejavu-core"),
]
TEST_PACKAGES = ["xvfb", "xauth"]
PEER_PACKAGES = ["bart", "ismrmrd-tools"]  # without them, the tests of their files are skipped


def is_installed(package: str) -> bool:
    # Newer releases add t64 to the names of some libraries.
    query = ["dpkg-query", "-W", "-f=${Status}\n", package, f"{package}t64"]
    return "ok installed" in subprocess.run(query, capture_output=True, text=True).stdout


def install_system_packages(packages: list[str]) -> bool:
    """Install what is missing if that needs no password; otherwise print the line to run."""
    if not LINUX:
        return True
    if not shutil.which("apt-get"):
        print("If Qt fails to start, install your system's equivalents of:", *packages)
        return True
    missing = [package for package in packages if not is_installed(package)]
    if not missing:
        return True
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if not sudo or (shutil.which("sudo") and subprocess.call([*sudo, "true"]) == 0):
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        print("Installing system packages:", *missing, flush=True)
        subprocess.call([*apt, "update"])
        install = [*apt, "install", "-y", "--no-install-recommends", *missing]
        if subprocess.call(install, stdout=subprocess.DEVNULL) == 0:
            return True
    print(
        "System packages are missing. Run:\n  sudo apt-get update && sudo apt-get install -y",
        *missing,
    )
    return False


def make_environment(extras: list[str]) -> None:
    if subprocess.call([PYTHON, "-c", "import pip"]) if PYTHON.exists() else True:
        create = [sys.executable, "-m", "venv", ENVIRONMENT]
        venv_package = "python{}.{}-venv".format(*sys.version_info)
        if subprocess.call(create) and (
            not install_system_packages([venv_package]) or subprocess.call(create)
        ):
            sys.exit(f"Could not make the environment {ENVIRONMENT}.")
    version = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()[:16]
    stamps = [ENVIRONMENT / f"installed-{extra}-{version}" for extra in extras]
    if all(stamp.exists() for stamp in stamps):
        return
    print("Installing into .venv; the first time takes a few minutes.", flush=True)
    install = ["install", "--quiet", "--editable", f".[{','.join(extras)}]"]
    install += ["--no-compile"] * ("test" in extras)  # the tests import a small part of it
    if subprocess.call([PYTHON, "-m", "pip", *install], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    for stamp in stamps:
        stamp.touch()
    # If this fails, the first recovery compiles for itself, and says what is wrong.
    print("Compiling the solvers, once.", flush=True)
    subprocess.call([PYTHON, "-m", "napari_jhbl.runtime.compiling"], cwd=ROOT)


def test(arguments: list[str]) -> int:
    if not install_system_packages(VIEWER_PACKAGES + TEST_PACKAGES):
        return 1
    install_system_packages(PEER_PACKAGES)
    make_environment([*BINDINGS, *READERS, "test"])
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"] if LINUX else []
    failed = False
    for binding in BINDINGS:
        chosen = (
            (arguments or ["tests"]) if binding == BINDINGS[0] else arguments or ON_EVERY_BINDING
        )
        print(f"Testing {' '.join(chosen)} on {binding}", flush=True)
        variables = {**os.environ, "QT_API": binding, "PYTEST_QT_API": binding}
        # The two workers use both cores already, and the tests call the environment's programs.
        variables |= {"OPENBLAS_NUM_THREADS": "1", "LP_NUM_THREADS": "0"}
        variables["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        variables |= {"QT_QPA_PLATFORM": "xcb"} if LINUX else {}
        command = [*screen, PYTHON, "-m", "pytest", "-q", "-n2", "--dist=worksteal", *chosen]
        failed |= subprocess.call(command, cwd=ROOT, env=variables) != 0
    return int(failed)


def launch(arguments: list[str]) -> int:
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if has_display and arguments[:1] in ([], ["view"]):
        # Qt may start all the same, and says so if it cannot.
        install_system_packages(VIEWER_PACKAGES)
    make_environment([BINDINGS[0], *READERS])
    return subprocess.call([PYTHON, "-m", "napari_jhbl", *arguments])


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("napari-jhbl needs Python 3.11 or later.")
    sys.exit(test(sys.argv[2:]) if sys.argv[1:2] == ["test"] else launch(sys.argv[1:]))

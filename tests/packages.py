"""Real installations of plugin packages, each into a folder of its own."""

import subprocess
import sys


def install(site, *packages):
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, *packages], check=True)
    return site


def run_their_tests(processes, *folders):
    """With pytest's own defaults, as their authors would."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    flags = ["-q", "-p", "no:cacheprovider", "-c", processes.folder / "none.ini", "--rootdir=."]
    (processes.folder / "none.ini").write_text("[pytest]\n")
    process = processes.start("-m", "pytest", *flags, *folders, **pipes)
    output = process.communicate()[0]
    assert process.returncode == 0, output
    return output

"""Runs Spark on this machine for one Lakesmith process, which speaks to it over stdin and stdout."""

import argparse
import importlib.metadata
import os
import shutil
import sys
from pathlib import Path

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
# Tells Lakesmith that the last line on stderr says what is missing.
NOT_INSTALLED = 3


def _version(package: str) -> "str | None":
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def missing() -> "str | None":
    if sys.hexversion < 0x030A0000:
        return f"{sys.executable} is older than Python 3.10. Set LAKESMITH_PYTHON to a newer one."
    # Results are known to agree with DuckDB's on these versions only.
    for requirement in REQUIREMENTS.read_text().split():
        package, wanted = requirement.split("==")
        if (found := _version(package)) != wanted:
            return (
                f"it needs {package} {wanted}, and {sys.executable} has {found or 'none'}. Run"
                f' "pip install -r {REQUIREMENTS}" in a virtual environment, and set LAKESMITH_PYTHON to its python.'
            )
    home = os.environ.get("JAVA_HOME")
    if not shutil.which(os.path.join(home, "bin", "java") if home else "java"):
        return f"there is no java {f'in {home}' if home else 'on the PATH'}. Install Java 17 or 21, and set JAVA_HOME."
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scratch", required=True)
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--memory", required=True)
    options = parser.parse_args()
    if problem := missing():
        print(problem, file=sys.stderr)
        sys.exit(NOT_INSTALLED)

    from serving.server import serve
    from serving.settings import local_spark
    from serving.transport import Stdio

    transport = Stdio()
    try:
        spark = local_spark(options.scratch, options.threads, options.memory)
    except RuntimeError as error:
        print(f"Java did not start ({error}). Spark needs Java 17 or 21: set JAVA_HOME.", file=sys.stderr)
        sys.exit(NOT_INSTALLED)
    serve(spark, transport, options.scratch)
    # A job that is still running has nobody to answer. The JVM ends when this process does.
    os._exit(0)


if __name__ == "__main__":
    main()

"""Serves one Lakesmith process: on a Spark of its own over stdin and stdout, or as a job through a folder."""

import argparse
import importlib.metadata
import os
import shutil
import sys
import traceback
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


def serve_locally(scratch: str, threads: int, memory: str) -> None:
    if problem := missing():
        print(problem, file=sys.stderr)
        sys.exit(NOT_INSTALLED)

    from serving.server import serve
    from serving.settings import local_spark
    from serving.transport import Stdio

    transport = Stdio()
    try:
        spark = local_spark(scratch, threads, memory)
    except RuntimeError as error:
        print(f"Java did not start ({error}). Spark needs Java 17 or 21: set JAVA_HOME.", file=sys.stderr)
        sys.exit(NOT_INSTALLED)
    serve(spark, transport, scratch)


def serve_as_job(folder: str, patience: float) -> None:
    """Whoever submits the job pins its Spark and brings sqlglot."""
    from serving.exchange import Exchange
    from serving.server import serve
    from serving.settings import cluster_spark

    spark = cluster_spark()
    serve(spark, Exchange(spark, folder, patience), folder)
    spark.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    place = parser.add_mutually_exclusive_group(required=True)
    place.add_argument("--scratch", help="the folder of a local Spark")
    place.add_argument("--exchange", help="the folder of a job's messages and files")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--memory", default="2g")
    parser.add_argument("--patience", type=float, default=300, help="seconds without a message that end a job")
    options = parser.parse_args()
    # Python would wait for a query that is still running, and has nobody to answer. The JVM ends with this process.
    try:
        if options.exchange:
            serve_as_job(options.exchange, options.patience)
        else:
            serve_locally(options.scratch, options.threads, options.memory)
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
        os._exit(1)
    os._exit(0)


if __name__ == "__main__":
    main()

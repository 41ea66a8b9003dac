"""Files, by way of Hadoop's file systems, so that a path may be local or an s3:// URI."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from pyspark.sql import SparkSession

from translation.datatypes import DATE, DOUBLE, TEXT, Type

from .settings import java
from .transport import Message

_LONGEST_BOUND = 256


def _decoded(raw: bytes, kind: Type, physical: str) -> int | bytes:
    """A bound in a form that sorts as its column does."""
    if kind == TEXT:
        return raw
    return int.from_bytes(raw, "big" if "BYTE_ARRAY" in physical else "little", signed=True)


def _written(bound: int | bytes, kind: Type) -> str | None:
    if isinstance(bound, bytes):
        return bound.decode() if len(bound) <= _LONGEST_BOUND else None
    if kind.is_time:
        try:
            time = datetime(1970, 1, 1) + (timedelta(days=bound) if kind == DATE else timedelta(microseconds=bound))
        except OverflowError:
            return None
        return time.date().isoformat() if kind == DATE else time.isoformat(" ")
    return f"{Decimal(f'{bound}E-{kind.scale}'):f}"


def _statistics(chunks: Sequence[Any], kind: Type) -> Message | None:
    """Of one column, from its chunk in each row group."""
    nulls, bounds = 0, list[Any]()
    for chunk in chunks:
        statistics = chunk.getStatistics()
        # Parquet keeps nothing at all about a chunk whose bounds are very long.
        if (counted := statistics.getNumNulls()) < 0:
            return None
        nulls += counted
        if kind != DOUBLE and statistics.hasNonNullValue():
            physical = chunk.getType().name() if kind.kind == "DECIMAL" else ""
            raw = (statistics.getMinBytes(), statistics.getMaxBytes())
            bounds += [_decoded(bytes(bound), kind, physical) for bound in raw]
        elif kind != DOUBLE and counted < chunk.getValueCount():
            return None
    least, most = (_written(pick(bounds), kind) if bounds else None for pick in (min, max))
    return {"nulls": nulls} if least is None or most is None else {"nulls": nulls, "min": least, "max": most}


class Files:
    def __init__(self, spark: SparkSession) -> None:
        self._apache = java(spark).org.apache
        self._path = self._apache.hadoop.fs.Path
        self._settings = spark._jsc.hadoopConfiguration()

    def remove(self, folder: str) -> None:
        path = self._path(folder)
        path.getFileSystem(self._settings).delete(path, True)

    def _under(self, folder: str) -> Iterator[tuple[str, Any]]:
        path = self._path(folder)
        for status in path.getFileSystem(self._settings).listStatus(path):
            name = status.getPath().getName()
            if status.isDirectory():
                yield from self._under(f"{folder}/{name}")
            elif name.endswith(".parquet"):
                yield f"{folder}/{name}", status

    def written(self, folder: str, types: Sequence[Type]) -> list[Message]:
        """Each Parquet file under a folder that has rows, with the statistics of each column from its footer."""
        parquet, found = self._apache.parquet.hadoop, []
        for path, status in sorted(self._under(folder), key=lambda entry: entry[0]):
            reader = parquet.ParquetFileReader.open(parquet.util.HadoopInputFile.fromStatus(status, self._settings))
            try:
                rows, groups = reader.getRecordCount(), [group.getColumns() for group in reader.getRowGroups()]
            finally:
                reader.close()
            if rows > 0:
                statistics = [_statistics([it.get(i) for it in groups], kind) for i, kind in enumerate(types)]
                found.append({"path": path, "rows": rows, "bytes": status.getLen(), "statistics": statistics})
        return found

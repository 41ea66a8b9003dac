"""Spark's settings."""

from typing import Any

from pyspark.sql import SparkSession

# Results depend on these, so each session sets them, whatever the cluster's defaults are.
MEANING = {
    "spark.sql.ansi.enabled": "true",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.decimalOperations.allowPrecisionLoss": "false",
    "spark.sql.groupByOrdinal": "false",
    "spark.sql.orderByOrdinal": "false",
    "spark.sql.variable.substitute": "false",
    "spark.sql.parser.escapedStringLiterals": "false",
    "spark.sql.parquet.fieldId.read.enabled": "true",
    "spark.sql.parquet.fieldId.write.enabled": "true",
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
    "spark.sql.files.ignoreMissingFiles": "false",
    "spark.sql.files.ignoreCorruptFiles": "false",
    # It takes time exponential in a query's aliases.
    "spark.sql.constraintPropagation.enabled": "false",
}

# For a few megabytes, compiling code and starting stages take longer than the work.
SMALL = {
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    "spark.sql.shuffle.partitions": "1",
}

# Two of Spark's own expressions that its SQL has no name for.
_EXPRESSIONS = {"lakesmith_try": "TryEval", "lakesmith_split": "StringSplitSQL"}


# Plans of generated SQL are long, and describing them takes longer than running a small one.
_TERSE: dict[str, Any] = {
    "spark.sql.ui.explainMode": "simple",
    "spark.sql.maxPlanStringLength": "1000",
    "spark.sql.artifact.isolation.enabled": "false",
}


def cluster_spark() -> SparkSession:
    """The Spark that this program was submitted to."""
    return SparkSession.builder.config(map=_TERSE).getOrCreate()


def local_spark(scratch: str, cores: int, memory: str) -> SparkSession:
    settings: dict[str, Any] = {
        "spark.master": f"local[{cores}]",
        "spark.app.name": "lakesmith",
        "spark.driver.memory": memory,
        # Java's regular expressions recurse once for each field of a record.
        "spark.driver.extraJavaOptions": "-Xss64m -Duser.timezone=UTC -XX:+UseParallelGC",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.ui.retainedExecutions": "1",
        **_TERSE,
        "spark.local.dir": scratch,
        "spark.sql.shuffle.partitions": str(2 * cores),
        "spark.hadoop.fs.file.impl": "org.apache.hadoop.fs.RawLocalFileSystem",
        "spark.log.level": "OFF",
    }
    return SparkSession.builder.config(map=settings).getOrCreate()


def java(spark: SparkSession) -> Any:  # noqa: ANN401
    return spark._jvm


def new_session(root: SparkSession) -> SparkSession:
    spark = root.newSession()
    for name, value in MEANING.items():
        spark.conf.set(name, value)
    jvm = java(spark)
    catalyst = jvm.org.apache.spark.sql.catalyst
    for name, expression in _EXPRESSIONS.items():
        found = jvm.java.lang.Class.forName(f"org.apache.spark.sql.catalyst.expressions.{expression}")
        built = catalyst.analysis.FunctionRegistryBase.build(
            name, jvm.scala.Option.empty(), jvm.scala.reflect.ClassTag.apply(found)
        )
        registry = spark._jsparkSession.sessionState().functionRegistry()
        registry.createOrReplaceTempFunction(name, built._2(), "built-in")
    return spark

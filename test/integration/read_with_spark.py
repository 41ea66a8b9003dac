"""Reads tables with Iceberg's own Spark runtime. stdin: their metadata files. stdout: each one's rows, as text."""

import json
import os
import sys

from pyspark.sql import SparkSession, functions

out = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
settings = {
    "spark.master": "local[2]",
    "spark.driver.extraClassPath": sys.argv[1],
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.warehouse.dir": sys.argv[2],
    # Iceberg asks for a Hive metastore unless it is given another catalog.
    "spark.sql.catalog.default_iceberg": "org.apache.iceberg.spark.SparkCatalog",
    "spark.sql.catalog.default_iceberg.type": "hadoop",
    "spark.sql.catalog.default_iceberg.warehouse": sys.argv[2],
}
spark = SparkSession.builder.config(map=settings).getOrCreate()
tables = []
for request in json.load(sys.stdin):
    frame = spark.read.format("iceberg").load(request["location"]).where(request.get("where", "true"))
    texts = frame.select([functions.col(name).cast("string") for name in frame.columns])
    tables.append([row.asDict() for row in texts.collect()])
json.dump(tables, out)
out.close()

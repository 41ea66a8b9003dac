"""The benchmark's three layers in PySpark, as Parquet under spark/. Usage: star.py WORKLOAD

Bronze takes only the files that it lacks. Silver and gold are built again, which is the simple way to repair history.
"""

import os
import sys
from pathlib import Path

from pyspark.sql import Column, DataFrame, SparkSession, Window
from pyspark.sql import functions as f

MONEY = "decimal(18,2)"

spark = (
    SparkSession.builder.master("local[*]")
    .config("spark.driver.memory", "4g")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .config("spark.ui.showConsoleProgress", "false")
    .config("spark.log.level", "ERROR")
    .config("spark.sql.shuffle.partitions", str(4 * (os.cpu_count() or 1)))
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.sql.timestampType", "TIMESTAMP_NTZ")
    .config("spark.sql.parquet.compression.codec", "zstd")
    .config("spark.hadoop.parquet.compression.codec.zstd.level", "1")
    .getOrCreate()
)


def save(rows: DataFrame, name: str, mode: str = "overwrite") -> DataFrame:
    rows.write.mode(mode).parquet(f"spark/{name}")
    return spark.read.parquet(f"spark/{name}")


def silver(name: str, folder: str, types: dict[str, str], key: str | None = None) -> DataFrame:
    seen = Path(f"spark/{name}.seen")
    loaded = seen.read_text().splitlines() if seen.exists() else []
    files = sorted(str(path) for path in Path(folder).glob("*.csv"))
    header = Path(files[0]).open().readline().strip().split(",")
    raw = spark.read.csv(
        [path for path in files if path not in loaded], header=True, schema=", ".join(f"`{c}` string" for c in header)
    )
    provenance = {"_source_file": f.input_file_name(), "_loaded_at": f.current_timestamp()}
    bronze = save(raw.withColumns(provenance), f"bronze_{name}", "append")
    seen.write_text("\n".join(files))

    typed = bronze.withColumns({column: f.col(column).try_cast(to) for column, to in types.items()})
    if key:
        latest = f.row_number().over(Window.partitionBy(key).orderBy(f.desc("_loaded_at")))
        typed = typed.where(f.col(key).isNotNull()).withColumn("_n", latest).where("_n = 1").drop("_n")
    return save(typed, f"silver_{name}")


def surrogate(value: Column) -> Column:
    digest = f.sha2(value.cast("string"), 256)
    high, low = (f.conv(f.substring(digest, start, 8), 16, 10).cast("bigint") for start in (1, 9))
    return f.shiftleft(high.bitwiseAND(0x7FFFFFFF), 32).bitwiseOR(low)


def date_key(column: str) -> Column:
    return f.coalesce(f.year(column) * 10000 + f.month(column) * 100 + f.day(column), f.lit(-1)).alias("date_key")


def dim_date(rows: DataFrame, column: str) -> None:
    first, last = f.make_date(f.year(f.min(column)), f.lit(1), f.lit(1)), f.year(f.max(column))
    span = rows.select(first.alias("first"), f.make_date(last, f.lit(12), f.lit(31)).alias("last"))
    days = span.select(f.explode(f.sequence("first", "last")).alias("date"))
    parts = [f.year("date").alias("year"), f.month("date").alias("month"), (f.weekday("date") >= 5).alias("is_weekend")]
    save(days.select(date_key("date"), "date", *parts), "dim_date")


def banking() -> None:
    types = {"transaction_id": "bigint", "transaction_time": "timestamp", "birth_date": "date", "employee_id": "int"}
    types |= {"amount": MONEY, "fee": MONEY, "balance": MONEY, "is_flagged": "boolean"}
    rows = silver("transactions", "landing", types, "transaction_id")
    dimensions = {
        "customer": ["customer_id", "first_name", "last_name", "email", "birth_date", "city", "postal_code", "segment"],
        "employee": ["employee_id", "employee_name", "position", "branch"],
        "type": ["type_code", "transaction_type", "channel"],
    }
    fact = rows
    for name, (member, *attributes) in dimensions.items():
        latest = f.row_number().over(Window.partitionBy(member).orderBy(f.desc("transaction_id")))
        members = rows.where(f.col(member).isNotNull()).withColumn("_n", latest).where("_n = 1")
        key = f"{name}_key"
        dimension = save(members.select(surrogate(f.col(member)).alias(key), member, *attributes), f"dim_{name}")
        fact = fact.join(f.broadcast(dimension.select(key, member)), member, "left").fillna(-1, [key])
    dim_date(rows, "transaction_time")
    kept = "transaction_id transaction_time customer_key customer_id employee_key employee_id type_key type_code"
    kept += " amount fee balance account_number status is_flagged"
    net = (f.col("amount") - f.col("fee")).alias("net_amount")
    save(fact.select(*kept.split(), date_key("transaction_time"), net), "fact_transactions")


def history() -> None:
    changes = silver("customers", "landing/customers", {"updated_at": "timestamp"})
    types = {"order_id": "bigint", "ordered_at": "timestamp", "quantity": "int", "unit_price": MONEY}
    orders = silver("orders", "landing/orders", types, "order_id")

    timeline = Window.partitionBy("customer_id").orderBy("updated_at")
    whole = timeline.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    tracked, open_end = f.struct("city", "tier"), f.lit("9999-12-31").cast("timestamp")
    versions = (
        changes.withColumns({"email": f.last("email").over(whole), "_before": f.lag(tracked).over(timeline)})
        .where(~tracked.eqNullSafe(f.col("_before")))
        .withColumn("valid_to", f.coalesce(f.lead("updated_at").over(timeline), open_end))
        .withColumnRenamed("updated_at", "valid_from")
    )
    key = surrogate(f.concat_ws("|", "customer_id", f.date_format("valid_from", "yyyy-MM-dd HH:mm:ss.SSSSSS")))
    current = (f.col("valid_to") == open_end).alias("is_current")
    kept = ["customer_id", "city", "tier", "email", "valid_from", "valid_to"]
    dimension = save(versions.select(key.alias("customer_key"), *kept, current), "dim_customer")

    since = f.lag("valid_to").over(Window.partitionBy("customer_id").orderBy("valid_from"))
    spans = dimension.select("customer_key", f.col("customer_id").alias("member"), since.alias("since"), "valid_to")
    covers = f.expr("customer_id = member and (since is null or ordered_at >= since) and ordered_at < valid_to")
    fact = orders.join(f.broadcast(spans), covers, "left").fillna(-1, ["customer_key"])
    kept = ["order_id", "ordered_at", "customer_key", "customer_id", "quantity"]
    total = (f.col("quantity") * f.col("unit_price")).alias("line_total")
    save(fact.select(*kept, date_key("ordered_at"), total), "fact_orders")
    dim_date(orders, "ordered_at")


if __name__ == "__main__":
    {"banking": banking, "history": history}[sys.argv[1]]()
    spark.stop()

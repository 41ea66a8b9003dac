"""Prints the types and rows of a folder of ORC files, as pyarrow reads them."""

import json
import sys

import pyarrow.dataset

table = pyarrow.dataset.dataset(sys.argv[1], format="orc", partitioning="hive").to_table()
types = {field.name: str(field.type) for field in table.schema}
json.dump({"types": types, "rows": table.to_pylist()}, sys.stdout, default=str)

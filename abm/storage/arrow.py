"""Rows as Arrow tables, whose columns may differ from one moment to the next."""

from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

OWN_COLUMNS = pa.schema({"time": pa.float64(), "unique_id": pa.int64(), "kind": pa.dictionary(pa.int8(), pa.string())})
"""What every row of the agents' histories has."""
AXES = ("_x", "_y", "_z")
"""What the columns of a vector add to its name."""


def common_schema(schemas: Iterable[pa.Schema]) -> pa.Schema:
    """With every column of any of them, in the type that holds all its values. That may be text."""
    types: dict[str, pa.Field] = {}
    for schema in schemas:
        for field in schema:
            if (known := types.setdefault(field.name, field)).type != field.type:
                try:
                    types[field.name] = pa.unify_schemas(
                        [pa.schema([known]), pa.schema([field])], promote_options="permissive"
                    )[0]
                except pa.ArrowException:
                    types[field.name] = pa.field(field.name, pa.string())
    return pa.schema(types.values())


def conformed(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """A column that the rows lack is null."""
    if rows.schema.equals(schema):
        return rows
    present = set(rows.column_names)
    columns = [
        _as(rows[field.name], field.type) if field.name in present else pa.nulls(len(rows), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def _as(values: pa.ChunkedArray, wanted: pa.DataType) -> Any:
    if wanted == pa.string() and values.type != wanted:
        return pa.array([None if value is None else str(value) for value in values.to_pylist()], wanted)
    return values.cast(wanted, safe=False)


def stacked(tables: Sequence[pa.Table]) -> pa.Table:
    schema = common_schema(table.schema for table in tables)
    return pa.concat_tables([conformed(table, schema) for table in tables])

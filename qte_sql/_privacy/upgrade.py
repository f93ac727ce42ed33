"""Stores the noised tables of a DuckDB file again, in an order that reveals nothing."""

from pathlib import Path

from qte_sql._base.errors import QteError, plain_errors
from qte_sql._macros import duckdb_sql
from qte_sql._macros.constants import constants
from qte_sql._macros.releases import in_safe_order
from qte_sql._warehouse.workspace import workspace

_MARKED_TABLES = """
    select schema_name, table_name
    from duckdb_tables() join duckdb_columns() using (database_name, schema_name, table_name)
    where database_name = ?
    group by all
    having list_has_all(list(column_name), ?)
    order by all
"""


def upgrade(database: Path) -> list[str]:
    """Sorts every release, private sketch and merge of one, all or none, and returns their names."""
    if not database.expanduser().is_file():
        raise QteError(f"cannot upgrade {database}: there is no such file")
    marks, done = constants().noised_table_columns, []
    with workspace(None) as space:
        con, attached = space.con, space.attach(database, writable=True)
        with plain_errors(f"cannot upgrade {database}, which is unchanged: "):
            con.begin()
            for schema, name in con.execute(_MARKED_TABLES, [attached, marks]).fetchall():
                table = ".".join(map(duckdb_sql.identifier, [attached, schema, name]))
                # At a very high epsilon the variance is all but zero, and the table is a release nonetheless.
                if con.execute(f"from {table} where noise_variance > 0 or protects is not null limit 1").fetchall():
                    # Refilled in place, so that its constraints, indexes and comments stay.
                    rows = space.keep(in_safe_order(space.dialect, table))
                    con.execute(f"delete from {table}; insert into {table} from {rows}")
                    done.append(f"{schema}.{name}")
            con.commit()
    return done

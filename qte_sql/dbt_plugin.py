"""A dbt-duckdb plugin that makes `qte(...)`, the other macros and secure noise available in every model.

In the profile: `plugins: [{module: qte_sql.dbt_plugin}]`.
"""

from dbt.adapters.duckdb.plugins import BasePlugin
from duckdb import DuckDBPyConnection

from qte_sql._warehouse.register import register_shared, share


class Plugin(BasePlugin):
    def configure_connection(self, conn: DuckDBPyConnection) -> None:
        share(conn)

    def configure_cursor(self, cursor: DuckDBPyConnection) -> None:
        # Temporary macros belong to one cursor, and dbt opens one for each model and test.
        register_shared(cursor)

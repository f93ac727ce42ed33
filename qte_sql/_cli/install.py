from pathlib import Path

from qte_sql._base.errors import QteError
from qte_sql._macros.releases import install_noise
from qte_sql._remote.address import connection
from qte_sql._remote.warehouse import warehouse
from qte_sql._warehouse.register import install


def run(database: str | None = None, connect: str | None = None, schema: str | None = None) -> None:
    if connect is not None and database is None:
        with connection(connect) as con, warehouse(con, schema) as engine:
            print(f"qte-sql: {install_noise(engine.dialect)}")
    elif database is not None and "://" not in database and connect is None and schema is None:
        install(Path(database))
        print(f"Installed the macros in {database}. Try: FROM qte('events', user_id, variant, latency_ms);")
    else:
        raise QteError("give either a DuckDB file, or --connect with a warehouse's URL and perhaps --schema")

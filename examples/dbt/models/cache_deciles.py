import qte_sql


def model(dbt, session):
    """Other quantiles from the stored statistics, through the Python finalizer."""
    statistics = dbt.ref("qte_sql__arm_statistics").filter("experiment = 'cache' and segment_by = 'all'")
    return qte_sql.finalize(statistics, quantiles=[decile / 10 for decile in range(1, 10)]).to_arrow()

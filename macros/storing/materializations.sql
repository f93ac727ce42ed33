{#
  Tables that cannot be rebuilt, because their events may be gone, or that would cost too much to rebuild. A run changes
  their rows all or nothing, and --full-refresh makes no difference.
#}
{% materialization qte_stored, default %}{{ return(qte_sql._store(false)) }}{% endmaterialization %}

{# The state of qte_sql.stream_quantile, which each run continues and replaces whole. #}
{% materialization qte_stream, default %}{{ return(qte_sql._store(true)) }}{% endmaterialization %}

{% macro _store(is_stream) %}
  {% set step = none if is_stream else model.name.replace('qte_sql__', '') %}
  {% set table = this.incorporate(type='view' if step == 'unit_histograms' else 'table') %}
  {% do qte_sql._refuse_sample() %}
  {% do qte_sql._refuse_fleeting_table() %}
  {% if table.is_table %}{% do qte_sql._own(table) %}{% endif %}
  {% set existing = qte_sql._existing(table) %}
  {{ run_hooks(pre_hooks, inside_transaction=false) }}
  {{ run_hooks(pre_hooks, inside_transaction=true) }}
  {% if existing is not none and should_full_refresh() and (is_stream or step == 'unit_days') %}
    {% set advice = 'to start again, drop ' ~ ('it' if is_stream else 'all of the package\'s tables together') %}
    {{ log('qte-sql: --full-refresh keeps ' ~ table ~ ', whose events may be gone; ' ~ advice, info=true) }}
  {% endif %}
  {% if existing is not none and flags.EMPTY %}
    {% do qte_sql._run('select 1 as kept', 'main') %}
  {% elif is_stream %}
    {% do qte_sql._write_stream(table, existing, sql) %}
  {% else %}
    {% do qte_sql._write_step(step, sql) %}
  {% endif %}
  {{ return(qte_sql._finish_model(table, existing)) }}
{% endmacro %}

{% macro _write_stream(table, existing, query) %}
  {% if existing is none %}
    {% set columns = ['n', 'watermark', 'position', 'mean', 'format_version'] + qte_sql._stream_settings() %}
    {% do qte_sql._require_columns(query, columns, 'stream_quantile') %}
    {% do qte_sql._create_table(table, qte_sql._marked_as_stream(query)) %}
  {% else %}
    {% do qte_sql._lock(table) %}
    {% set added = qte_sql._stage(table, qte_sql._marked_as_stream(query), 'main') %}
    {% do qte_sql._add_columns(existing, qte_sql._later_stream_columns(added)) %}
    {% do qte_sql._replace_rows(table, ['true'], added) %}
  {% endif %}
{% endmacro %}

{% macro _create_table(table, query) %}
  {% do qte_sql._run(create_table_as(false, table, query), 'main') %}
  {% if qte_sql._analyze(table) %}{% do qte_sql._run(qte_sql._analyze(table)) %}{% endif %}
{% endmacro %}

{# Gives a table those of the `columns`, by name and kind, that it was stored without. #}
{% macro _add_columns(table, columns) %}
  {% set present = qte_sql._column_names(table) %}
  {% for name, kind in columns.items() if name not in present %}
    {% do qte_sql._run('alter table ' ~ table ~ ' add column ' ~ name ~ ' ' ~ qte_sql._type_of(kind)) %}
  {% endfor %}
{% endmacro %}

{# `dbt clone` may leave a view of production's table, through which a write would reach it. A copy takes its place. #}
{% macro _own(table) %}
  {% set view = qte_sql._existing(table) %}
  {% if view is not none and view.is_view %}
    {% set copy = qte_sql._sibling(table, 'copy') %}
    {% do qte_sql._run('drop table if exists ' ~ copy) %}
    {% do qte_sql._run(create_table_as(false, copy, 'select * from ' ~ view)) %}
    {% do adapter.drop_relation(view) %}
    {% do adapter.rename_relation(copy, table) %}
    {% do adapter.cache_added(table) %}
  {% endif %}
{% endmacro %}

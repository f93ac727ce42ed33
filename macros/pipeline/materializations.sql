{#
  Tables that cannot be rebuilt, because their events may be gone. A run adds the model's rows and
  removes those that they replace, all or nothing, and --full-refresh makes no difference.
#}
{% materialization qte_stored, default %}{{ return(qte_sql._store(false)) }}{% endmaterialization %}

{# The state of qte_sql.stream_quantile, which each run continues and replaces whole. #}
{% materialization qte_stream, default %}{{ return(qte_sql._store(true)) }}{% endmaterialization %}

{% macro _store(replaces_all) %}
  {% set table = this.incorporate(type='table') %}
  {% do qte_sql._refuse_sample() %}
  {% do qte_sql._refuse_fleeting_table() %}
  {% do qte_sql._own(table) %}
  {% set existing, replaces = qte_sql._existing(table), 'all' if replaces_all else config.get('meta', {}).get('qte_replaces') %}
  {{ run_hooks(pre_hooks, inside_transaction=false) }}
  {{ run_hooks(pre_hooks, inside_transaction=true) }}
  {% if replaces_all and existing is none %}
    {% do qte_sql._require_columns(sql, ['n', 'watermark', 'position', 'mean', 'format_version'] + qte_sql._stream_settings(), 'stream_quantile') %}
  {% endif %}
  {% set query = qte_sql._marked_as_stream(sql) if replaces_all else sql %}
  {% if existing is none %}
    {% do qte_sql._run(create_table_as(false, table, query), 'main') %}
    {% if qte_sql._analyze(table) %}{% do qte_sql._run(qte_sql._analyze(table)) %}{% endif %}
  {% elif flags.EMPTY %}
    {% do qte_sql._run('select 1 as kept', 'main') %}
  {% else %}
    {% if should_full_refresh() %}
      {% set dropped = 'it' if replaces_all else 'the bins, the unit histograms and the effects by day together' %}
      {% set advice = 'to start again, drop ' ~ dropped %}
      {{ log('qte-sql: --full-refresh keeps ' ~ table ~ ', whose events may be gone; ' ~ advice, info=true) }}
    {% endif %}
    {% do qte_sql._lock(table) %}
    {% set added = qte_sql._stage(table, query, 'main') %}
    {% if replaces == 'histograms' %}{% do qte_sql._add_columns(existing, qte_sql._added_columns()) %}{% endif %}
    {% if replaces_all %}{% do qte_sql._add_columns(existing, qte_sql._later_stream_columns(added)) %}{% endif %}
    {% do qte_sql._replace_rows(table, qte_sql._replaced(replaces, added), added) %}
  {% endif %}
  {% if replaces == 'histograms' and not flags.EMPTY %}{% do qte_sql._drop_leftovers(table) %}{% endif %}
  {% if replaces == 'days' %}{% do qte_sql._drop_past_statistics(table) %}{% endif %}
  {{ return(qte_sql._finish_model(table, existing)) }}
{% endmacro %}

{# Conditions on the stored rows that the `added` ones take the place of. #}
{% macro _replaced(what, added) %}
  {% if what == 'histograms' %}{{ return(qte_sql._replaced_histograms(added)) }}{% endif %}
  {{ return({'all': ['true'], 'days': qte_sql._replaced_days(added)}.get(what, [])) }}
{% endmacro %}

{# Gives a table those of the `columns`, by name and kind, that it was stored without. #}
{% macro _add_columns(table, columns) %}
  {% set present = qte_sql._column_names(table) %}
  {% for name, kind in columns.items() if name not in present %}
    {% do qte_sql._run('alter table ' ~ table ~ ' add column ' ~ name ~ ' ' ~ qte_sql._type_of(kind)) %}
  {% endfor %}
{% endmacro %}

{# `dbt clone` may leave a view of production's table, through which a write would reach it. A copy takes the view's place. #}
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
